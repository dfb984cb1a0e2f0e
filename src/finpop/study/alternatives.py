"""The choices that a paper leaves unstated. Each combination of them runs as a reading, so all share their samples."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from finpop.core.errors import UnknownNameError
from finpop.core.streams import Stream
from finpop.study.cases import plan_cases
from finpop.study.exhibits import Exhibits
from finpop.study.plan import AS_PRINTED, Plan
from finpop.study.published_part import published_part
from finpop.study.schema import FurtherPopulations, Reading, Study
from finpop.study.study_file import StudyFile
from finpop.study.vocabulary import Vocabulary

MOST_COMBINATIONS = 64


@dataclass(frozen=True)
class Candidates:
    alternatives: dict[str, list[Any]]
    choices: dict[str, dict[str, Any]]  # by the name of each one's reading
    plan: Plan
    further: FurtherPopulations | None


def check_alternatives(study: Study, file: StudyFile) -> None:
    for name, values in study.alternatives.items():
        if name not in study.parameters:
            raise file.error(UnknownNameError("parameter", name, study.parameters), "alternatives", name)
        if any(value in values[:position] for position, value in enumerate(values)):
            raise file.error("a value is listed twice", "alternatives", name)
    count = math.prod(map(len, study.alternatives.values()))
    if count > MOST_COMBINATIONS:
        problem = f"these make {count:,} combinations, and at most {MOST_COMBINATIONS} are tried"
        raise file.error(
            f"{problem}, since with more some would fit by chance; list fewer choices or values",
            "alternatives",
        )
    if study.alternatives and not any(
        table.published and not table.computed for table in study.tables.values()
    ):
        raise file.error(
            "these are judged by a published table of simulated values, and the study has none",
            "alternatives",
        )


def plan_candidates(study: Study, plan: Plan, exhibits: Exhibits, vocabulary: Vocabulary) -> Candidates:
    combinations = enumerate(product(*study.alternatives.values()), start=1)
    choices = {
        f"candidate_{number}": dict(zip(study.alternatives, values, strict=True))
        for number, values in combinations
    }
    readings = {name: Reading("", choice) for name, choice in choices.items()}
    cases = plan_cases(replace(study, readings=readings), Stream(plan.seed, plan.stream_name, ""), vocabulary)
    whole = replace(plan, cases=[case for case in cases if case.reading != AS_PRINTED])
    return Candidates(study.alternatives, choices, published_part(whole, exhibits), study.further_populations)
