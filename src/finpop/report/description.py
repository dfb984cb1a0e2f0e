"""A study in words, for a paper, in the order of Morris, White and Crowther's (2019) ADEMP."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from finpop.audit.findings import Findings
from finpop.audit.words import counted
from finpop.report.markup import latex, markdown
from finpop.study.plan import AS_PRINTED
from finpop.study.set_up import as_sentence, listing


@dataclass(frozen=True)
class Paragraph:
    heading: str
    sentences: Sequence[str]
    items: Sequence[str] = field(default_factory=list)  # of a list after them


def _data(findings: Findings) -> Iterator[str]:
    set_up = findings["set_up"]
    yield from [*findings["labels"], *set_up["populations"]]
    designs = [] if set_up["has_named_samples"] else set_up["designs"]  # the steps name each sample's
    yield from ["The samples are drawn as follows.", *designs, *set_up["steps"]]
    if set_up["scenarios"]:
        yield from ["The scenarios are all combinations of these settings.", *set_up["scenarios"]]
    for reading, reason in findings["readings"].items():
        yield f"The study is also run under the reading “{findings['wording'][reading]}”. {reason}"
    yield from findings["assumptions"]


def _methods(set_up: Mapping[str, Any]) -> Iterator[str]:
    for method in set_up["methods"]:
        alike: dict[str, list[str]] = {}
        for name, label in method["labels"].items():
            alike.setdefault(" ".join([method["summary"], *set_up["particulars"][name]]), []).append(label)
        yield from (f"{listing(labels)}: {text}" for text, labels in alike.items())


def described(findings: Findings, software: Mapping[str, str]) -> list[Paragraph]:
    set_up = findings["set_up"]
    replicates = counted(findings["replicates"], "replicate") + " in each scenario" * bool(
        set_up["scenarios"]
    )
    measures = [f"We report these measures: {'; '.join(set_up['measures'])}.", *set_up["judged_by"]]
    measures.append(f"Each comes with its Monte Carlo standard error, from {replicates}.")
    has_failures = any(row["reading"] == AS_PRINTED for row in findings["failures"])
    measures += [*([] if has_failures else ["No method failed on any sample."]), *findings["notes"]]
    versions = ", ".join(f"{name.removeprefix('R:')} {version}" for name, version in software.items())
    return [
        Paragraph("Aims", [as_sentence(findings["title"]), findings["question"]]),
        Paragraph("Data-generating mechanisms", list(_data(findings))),
        Paragraph("Estimands", set_up["estimands"]),
        Paragraph(
            "Methods", ["Within a scenario, all methods share the same random draws."], list(_methods(set_up))
        ),
        Paragraph("Performance measures", measures),
        Paragraph(
            "Software",
            [f"The random numbers come from the seed {findings['seed']}.", f"The study ran with {versions}."],
        ),
    ]


def description_as_latex(paragraphs: Sequence[Paragraph]) -> str:
    lines = []
    for paragraph in paragraphs:
        lines.append(rf"\paragraph{{{paragraph.heading}}} {latex(' '.join(paragraph.sentences))}")
        if paragraph.items:
            lines += [
                r"\begin{itemize}",
                *(rf"\item[--] {latex(item)}" for item in paragraph.items),
                r"\end{itemize}",
            ]
        lines.append("")
    return "\n".join(lines)


def description_as_markdown(paragraphs: Sequence[Paragraph]) -> str:
    blocks = []
    for paragraph in paragraphs:
        blocks += [f"## {paragraph.heading}", markdown(" ".join(paragraph.sentences))]
        blocks += ["\n".join(f"- {markdown(item)}" for item in paragraph.items)] if paragraph.items else []
    return "\n\n".join(blocks) + "\n"
