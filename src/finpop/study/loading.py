"""From a study file to a checked plan."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path

from finpop.core.errors import UnknownNameError
from finpop.core.originals import DEFAULT_FOLDER
from finpop.core.streams import Stream
from finpop.simulation.measures import MEASURE_NAMES, NEED_REFERENCE, NEED_VARIANCE
from finpop.simulation.stages.summary import COLUMNS, FURTHER_COLUMNS
from finpop.study.calls import StudyFile
from finpop.study.cases import plan_cases, strategy_notes
from finpop.study.checking import check
from finpop.study.dimensions import listed, select
from finpop.study.exhibit_checks import check_name, plan_exhibits, plan_figures
from finpop.study.exhibits import Exhibits, FigurePlan
from finpop.study.grid import axis_values
from finpop.study.plan import AS_PRINTED, TRUTH, WEIGHTING, Plan
from finpop.study.schema import STUDY_FORMAT, FurtherPopulations, Study
from finpop.study.vocabulary import Vocabulary
from finpop.study.yaml_file import read_yaml


@dataclass(frozen=True)
class LoadedStudy:
    file: StudyFile
    plan: Plan
    exhibits: Exhibits
    figures: dict[str, FigurePlan]
    further: FurtherPopulations | None

    @cached_property
    def further_plan(self) -> Plan:
        """The plan that runs on each further population: only what the published cells need."""
        cells = [
            {**table.shape.where, **row, **column}
            for table in self.exhibits.tables.values()
            if table.published and not table.computed
            for row, column in product(table.published.row_coordinates, table.published.column_coordinates)
        ]
        measures = [
            m for m in self.plan.measures if any(m in listed(cell.get("measure", m)) for cell in cells)
        ]
        dimensions = [*self.plan.cases[0].axes, "strategy"]
        needs = ({name: cell[name] for name in dimensions if name in cell} for cell in cells)
        offered = [
            {**case.axes, "strategy": name, "#": case.name}
            for case in self.plan.cases
            for name in case.strategies
        ]
        wanted = {
            (row["#"], row["strategy"])
            for need in {repr(n): n for n in needs}.values()
            for row in select(offered, need)
        }
        cases = [
            replace(
                case,
                strategies={
                    k: s
                    for k, s in case.strategies.items()
                    if (case.name, k) in wanted or k == self.plan.reference
                },
                wants_variance=bool(set(measures) & set(NEED_VARIANCE)),
            )
            for case in self.plan.cases
        ]
        replicates = min(
            self.plan.replicates, (self.further and self.further.replicates) or self.plan.replicates
        )
        counts = {"replicates": replicates, "full_replicates": replicates, "batch_size": replicates}
        return replace(self.plan, cases=cases, measures=measures, **counts)  # type: ignore[arg-type]


def _check_names(study: Study, file: StudyFile) -> None:
    for axis in study.grid:
        check_name(file, axis, "grid")
        if axis in (*COLUMNS, *FURTHER_COLUMNS, *study.parameters):
            raise file.error(
                "that name belongs to a parameter or a summary column; choose another", "grid", axis
            )
    for name, reading in study.readings.items():
        check_name(file, name, "readings")
        if name == AS_PRINTED:
            raise file.error("this reading is the study as it stands; list only the others", "readings", name)
        for key in reading.parameters:
            if key not in study.parameters:
                problem = UnknownNameError("parameter", key, study.parameters)
                raise file.error(problem, "readings", name, "parameters", key)
    for name in study.measures:
        if name not in MEASURE_NAMES:
            raise file.error(UnknownNameError("measure", name, MEASURE_NAMES), "measures")
        if name in NEED_REFERENCE and study.reference is None:
            raise file.error(f"{name} compares with a strategy; name one under reference", "measures")
    for name in {TRUTH, WEIGHTING} & set(study.strategies):
        raise file.error("the summary uses that name itself; choose another", "strategies", name)
    if study.reference is not None and study.reference not in study.strategies:
        raise file.error(UnknownNameError("strategy", study.reference, study.strategies), "reference")


def load_study(
    path: Path,
    *,
    seed: int,
    replicates: int | None = None,
    batch_size: int | None = None,
    originals: Path = DEFAULT_FOLDER,
) -> LoadedStudy:
    """Check a study file whole. The study takes the file's name; the arguments override its values."""
    file, content = StudyFile(path, originals), read_yaml(path)
    check_name(file, path.stem)
    file.digest(Path(file.place()))
    version = content.get("format") if isinstance(content, dict) else None
    if isinstance(version, int) and version > STUDY_FORMAT:
        raise file.error(
            f"version {version} is newer than this finpop reads ({STUDY_FORMAT}); upgrade", "format"
        )
    study = check(Study, content, lambda keys: file.place(*keys))
    _check_names(study, file)
    weighting = study.weighting
    vocabulary = Vocabulary(
        file,
        {
            **{axis: list(values) for axis, values in axis_values(study, file).items()},
            "reading": [AS_PRINTED, *study.readings],
            "strategy": [*study.strategies, *[TRUTH] * bool(study.truth), *[WEIGHTING] * bool(weighting)],
            "weights": list(weighting.calibrations) if weighting else [],
            "trimming": list(weighting.trimming) if weighting else [],
            "item": None,
            "measure": study.measures,
        },
    )
    plan = Plan(
        study=path.stem,
        seed=seed,
        replicates=replicates or study.replicates,
        full_replicates=study.replicates,
        batch_size=batch_size or study.batch_size,
        cases=plan_cases(study, Stream(seed, path.stem, ""), vocabulary),
        measures=list(dict.fromkeys(study.measures)),
        reference=study.reference,
        notes=strategy_notes(study),
    )
    exhibits = plan_exhibits(study, path.stem, vocabulary)
    return LoadedStudy(file, plan, exhibits, plan_figures(study, vocabulary), study.further_populations)
