"""The studies of a run, and each job's files and arguments. The rules are written in terms of this."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from finpop.errors import FinpopError, UnknownNameError
from finpop.pipeline.closing import CLOSING_MARK, closing_lines
from finpop.pipeline.fingerprints import fingerprint, module_file
from finpop.pipeline.job import Task
from finpop.pipeline.settings import read_settings
from finpop.simulation.layout import StudyFolder
from finpop.simulation.plan import Plan
from finpop.simulation.study.loading import LoadedStudy, load_study
from finpop.simulation.study.rehearsal import rehearse

_POPULATIONS_PER_JOB = 5
_BATCH_STAGES = ("samples", "weights", "diagnostics", "estimates", "truth")
_RESERVED = ("all", "extensions", "logs")


@contextmanager
def one_message() -> Iterator[None]:
    """End the run with the error's message alone. Snakemake would wrap any exception in a traceback."""
    try:
        yield
    except FinpopError as error:
        print(f"finpop: {error}", file=sys.stderr)
        raise SystemExit(1) from None


def _study_files(base: Path, chosen: list[str]) -> tuple[dict[str, Path], list[str]]:
    """Every study file by its name, and the names of the chosen ones."""
    folders = [base / "config" / "studies", Path("config/studies")]
    found = [
        path
        for folder in folders
        for path in sorted(folder.glob("[!.]*"))
        if path.suffix in (".yaml", ".yml")
    ]
    files, names = {path.stem: path for path in found}, []
    for entry in chosen:
        if entry.endswith((".yaml", ".yml")):
            files[Path(entry).stem] = Path(entry)
            entry = Path(entry).stem
        elif entry not in (*files, "extensions"):
            raise UnknownNameError("study", entry, [*files, "extensions"])
        names.append(entry)
    if taken := [name for name in files if name in _RESERVED]:
        raise FinpopError(f'{files[taken[0]]}: the workflow uses the name "{taken[0]}"; rename the file')
    return files, list(dict.fromkeys(names))


class Project:
    def __init__(self, config: Mapping[str, Any], base: str | Path) -> None:
        """`base` is the folder of the Snakefile."""
        self.base = Path(base)
        with one_message():
            self.settings = settings = read_settings(config)
            files, chosen = _study_files(self.base, settings.chosen)
            self.studies: dict[str, LoadedStudy] = {
                name: load_study(
                    files[name],
                    seed=settings.seed,
                    replicates=settings.replicates,
                    batch_size=settings.batch_size,
                    originals=Path(settings.originals).expanduser(),
                )
                for name in (files if not chosen or "extensions" in chosen else chosen)
            }
        named = (self.group(name) if name == "extensions" else [name] for name in chosen)
        self.default = (
            list(dict.fromkeys(name for names in named for name in names))
            if chosen
            else self.group("default")
        )
        self.results = settings.results_folder
        self._requested: dict[str, None] = {}
        self._collected = False

    def group(self, name: str) -> list[str]:
        return [key for key, study in self.studies.items() if study.exhibits.description.group == name]

    def folder(self, study: str) -> StudyFolder:
        return StudyFolder(self.results / study)

    def batches(self, study: str, stage: str) -> list[Path]:
        """The files of one stage of a study, such as "estimates"; none if the study lacks that stage."""
        if study not in self.studies:  # a user's rule may name one that this run leaves out
            return []
        plan = self.studies[study].plan
        stages = ["samples", *plan.outcome_stages, *["weights"] * bool(plan.cases[0].weighting)]
        count = len(plan.batches) if stage in stages else 0
        return [self.folder(study).batch(stage, number) for number in range(1, count + 1)]

    def _further_parts(self, study: str) -> list[range]:
        further = self.studies[study].further
        numbers = range(1, further.count + 1 if further else 1)
        return [
            numbers[start : start + _POPULATIONS_PER_JOB]
            for start in range(0, len(numbers), _POPULATIONS_PER_JOB)
        ]

    def spread(self, study: str) -> list[Path]:
        parts = range(1, len(self._further_parts(study)) + 1)
        return [self.results / study / "further_populations" / f"part-{part}.csv" for part in parts]

    def outputs(self, study: str) -> list[Path]:
        """All that a study builds. Naming the early stages too means that a deleted file is built again."""
        folder = self.folder(study)
        last = ["populations", "summary.csv", "findings.json", "audit.csv", "claims.csv", "tables", "figures"]
        batches = [path for stage in _BATCH_STAGES for path in self.batches(study, stage)]
        return [*batches, *self.spread(study), *(folder.path / name for name in last)]

    def checked(self, study: str) -> list[Path]:
        """Rehearse a study that the run needs, once for each version of it. This is an input function, so
        that it runs while Snakemake plans, and only for the studies asked for; it adds no input."""
        if study not in self._requested:
            self._requested[study] = None
            loaded = self.studies[study]
            code = [module_file("finpop.simulation.study.rehearsal")]
            mark = Path(".snakemake/finpop") / fingerprint((loaded.plan.cases, loaded.further), code)
            if not mark.exists():
                with one_message():
                    rehearse(loaded)
                mark.parent.mkdir(parents=True, exist_ok=True)
                mark.touch()
        return []

    def collected(self) -> list[Path]:
        """The findings of the studies that the whole-run files cover."""
        self._collected = True
        return [self.folder(study).findings for study in self.default]

    def everything(self) -> list[Path]:
        """All that the default target builds, but for the manifest."""
        shared = [self.results / name for name in ("audit.csv", "claims.csv", "report.html")]
        return [*(path for study in self.default for path in self.outputs(study)), *shared]

    def _whole_run_arguments(self, rule: str) -> tuple[Any, ...]:
        studies = {name: self.studies[name] for name in self.default}
        if rule == "collect_verdicts":
            return (self.collected(),)
        if rule == "write_report":
            captions = (
                {name: figure.caption for name, figure in s.figures.items()} for s in studies.values()
            )
            return dict(zip(self.collected(), captions, strict=True)), self.settings.seed
        runs = {name: {"seed": s.plan.seed, "replicates": s.plan.replicates} for name, s in studies.items()}
        inputs = {str(path): digest for s in studies.values() for path, digest in s.file.digests.items()}
        return self.results, self.everything(), vars(self.settings), runs, inputs

    def _arguments(self, rule: str, wildcards: Mapping[str, str]) -> tuple[Any, ...]:
        """Each rule's own slice of the configuration."""
        if "study" not in wildcards:
            return self._whole_run_arguments(rule)
        name, number = wildcards["study"], int(wildcards.get("number", 1))
        study, folder = self.studies[name], self.folder(name)
        plan: Plan = study.plan
        slices: dict[str, Callable[[], tuple[Any, ...]]] = {
            "build_populations": lambda: (plan.populations,),
            "draw_samples": lambda: (plan.sample_sets, plan.batches[number - 1], folder),
            "compute_weights": lambda: (
                [replace(c, strategies={}, truth=None) for c in plan.cases],
                folder,
                number,
            ),
            "compute_estimates": lambda: ([replace(case, truth=None) for case in plan.cases], folder, number),
            "compute_truth": lambda: ([case.for_truth for case in plan.cases], folder, number),
            "summarise_estimates": lambda: (plan, folder),
            "vary_populations": lambda: (study.further_plan, self._further_parts(name)[number - 1]),
            "audit_study": lambda: (plan, study.exhibits, folder, self.spread(name)),
            "write_tables": lambda: (folder.findings,),
            "draw_figures": lambda: (plan, study.figures, folder),
        }
        return slices[rule]()

    def params(self, rule: str) -> dict[str, Callable[[Any], object]]:
        """The params of a rule whose script has the rule's name."""
        code = [self.base / "workflow" / "scripts" / f"{rule}.py"]
        if rule == "write_report":
            code += module_file("finpop.report.page").with_name("templates").iterdir()
        return {
            "task": lambda wildcards: Task(self._arguments(rule, dict(wildcards.items()))),
            "fingerprint": lambda wildcards: fingerprint(
                self._arguments(rule, dict(wildcards.items())), code
            ),
        }

    def analyses(self) -> list[Path]:
        """The user's own rule files."""
        return sorted(Path("analyses").absolute().glob("[!.]*.smk"))

    def close(self) -> None:
        studies = [study for study in self.studies if study in self._requested]
        print(
            "",
            CLOSING_MARK,
            *closing_lines(self.results, studies, collected=self._collected),
            sep="\n",
            file=sys.stderr,
        )
