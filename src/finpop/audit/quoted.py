"""The numbers that a study names for the text of a paper."""

from typing import Any

from finpop.core.errors import FinpopError
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import grouped, select
from finpop.study.plan import AS_PRINTED
from finpop.study.schema import QuotedNumber


def quoted(name: str, number: QuotedNumber, results: StudyResults) -> dict[str, Any]:
    rows = select(results.rows, {"reading": AS_PRINTED} | number.where)
    if len(rows) != 1:
        unfixed = [dimension for dimension in results.dimensions if len(grouped(rows, [dimension])) > 1]
        problem = f"say which {unfixed[0]} it is" if unfixed else "the summary has no such number"
        raise FinpopError(f"{results.plan.study}: numbers.{name}: this must pick one number; {problem}")
    (row,) = rows
    return {"value": row["value"], "mcse": row["mcse"], "digits": number.digits, "notes": results.notes(rows)}
