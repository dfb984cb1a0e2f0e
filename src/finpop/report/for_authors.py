"""A study's files for a paper and for further analysis: its numbers, its description, and its summary with types."""

import math
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from finpop.audit.digits import rounded, supported_digits, without_rounding_error
from finpop.audit.findings import Findings
from finpop.core.files import write_csv, write_text
from finpop.core.typeset import with_dollars
from finpop.report.description import described, description_as_latex, description_as_markdown
from finpop.report.joining import write_scenarios, write_typed_summary
from finpop.report.markup import one_line
from finpop.simulation.job_files import JobFiles
from finpop.simulation.outcomes import Key
from finpop.study.plan import AS_PRINTED
from finpop.study.schema import Typesetting
from finpop.study.wording import Wording

AUTHORS_FILES = (
    *("numbers.tex", "description.tex", "description.md"),
    *("summary.parquet", "scenarios.csv", "unusual_replicates.csv"),
)
_UNUSUAL_COLUMNS = ["kind", "scenario", "reading", *Key._fields, "replicate", "reason", "command"]
# Several studies' files can be loaded side by side, as long as no name has two values.
_COMMANDS = r"""\providecommand{\finpopuse}[2]{\ifcsname finpop:#1:#2\endcsname\csname finpop:#1:#2\endcsname\else
  \PackageError{finpop}{No number has the name \detokenize{#2}}{List it under numbers in the study file.}\fi}%
\providecommand{\finpop}[1]{\finpopuse{value}{#1}}%
\providecommand{\finpopse}[1]{\finpopuse{error}{#1}}%
\providecommand{\finpopset}[3]{\ifcsname finpop:#1:#2\endcsname
  \def\finpopnew{#3}\expandafter\ifx\csname finpop:#1:#2\endcsname\finpopnew\else
  \PackageError{finpop}{Two numbers have the name \detokenize{#2}}{Give one of them another name.}\fi\fi
  \expandafter\gdef\csname finpop:#1:#2\endcsname{#3}}%"""


def replay_command(as_typed: str, findings: Findings, replicate: Mapping[str, Any]) -> str:
    words = [
        "finpop",
        "replay",
        as_typed,
        replicate["scenario"],
        replicate["replicate"],
        "--seed",
        findings["seed"],
    ]
    words += [] if replicate["reading"] == AS_PRINTED else ["--reading", replicate["reading"]]
    return shlex.join(map(str, words + ["--traceback"] * (replicate["kind"] == "failed")))


def _comment(text: str) -> str:
    return f"% {with_dollars(one_line(text)).encode('ascii', 'replace').decode()}"


def _definitions(name: str, number: Mapping[str, Any]) -> Iterator[str]:
    """The error keeps the digits that it needs, also where the value has fewer."""
    value = number["value"]
    error = without_rounding_error(value, number["mcse"])
    supported = supported_digits(value, error)
    yield from map(_comment, number["notes"])
    digits = supported if number["digits"] is None else number["digits"]
    for kind, figure, decimals in [
        ("value", value, digits),
        ("error", error, max(digits, supported) if error else 0),
    ]:
        text = rf"\ensuremath{{{rounded(figure, decimals).replace(',', '{,}')}}}"
        if not math.isfinite(figure):
            text = rf"\PackageError{{finpop}}{{The number \detokenize{{{name}}} has no {kind}}}{{See summary.csv.}}"
        yield rf"\finpopset{{{kind}}}{{{name}}}{{{text}}}%"


def numbers_as_latex(findings: Findings) -> str:
    heading = f"The numbers of the study {findings['study']}, from the seed {findings['seed']}."
    lines = [*map(_comment, [heading, *findings["labels"]]), _COMMANDS]
    lines += [line for name, number in findings["numbers"].items() for line in _definitions(name, number)]
    return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class ForAuthors:
    """What those files need beyond the findings."""

    as_typed: str  # what the commands take for the study
    typesetting: Typesetting
    wording: Wording
    scenarios: Sequence[Mapping[str, str]]  # the rows of scenarios.csv
    axes: Sequence[str]
    software: Callable[[Path], Mapping[str, str]]  # the versions behind the results in a study's folder

    def write(self, findings: Findings, files: JobFiles, folder: Path) -> None:
        description = described(findings, self.software(files.folder.path))
        write_text(folder / "numbers.tex", numbers_as_latex(findings))
        write_text(folder / "description.tex", description_as_latex(description))
        write_text(folder / "description.md", description_as_markdown(description))
        write_typed_summary(files, self.axes, self.wording, folder / "summary.parquet")
        write_scenarios(self.scenarios, self.axes, folder / "scenarios.csv")
        unusual = (
            one | {"command": replay_command(self.as_typed, findings, one)} for one in findings["unusual"]
        )
        write_csv(folder / "unusual_replicates.csv", _UNUSUAL_COLUMNS, unusual)
