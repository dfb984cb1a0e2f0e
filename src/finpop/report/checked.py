"""A study's findings, with what the longer runs of the same study add to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from finpop.audit.findings import Findings
from finpop.audit.tally import Tally, best_fitting, compared_tables, fairest, tally
from finpop.audit.words import counted
from finpop.study.set_up import listing

_MOST_NAMED = 4


@dataclass(frozen=True)
class CheckedStudy:
    findings: Findings
    robustness: dict[str, Any] | None = None  # the findings of the longer audit
    longer: dict[str, Any] | None = None  # those of `--until-decided`

    @classmethod
    def of(cls, findings: Findings, shipped: Mapping[str, Any], own: dict[str, Any] | None = None) -> Self:
        """`own` are this run's findings of the longer audit. Shipped ones count only if they are of this study."""

        def from_reference(ending: str) -> dict[str, Any] | None:
            found = shipped.get(f"{findings['study']}/{findings['populations'][0]['evidence']}{ending}")
            return (
                found | {"shipped": True} if found and found["substance"] == findings["substance"] else None
            )

        longer = from_reference("/decided")
        if longer and longer["replicates"] > findings["replicates"]:
            longer |= {"tallies": list(map(Tally.from_json, longer["tallies"]))}
        else:
            longer = None
        return cls(findings, own | {"shipped": False} if own else from_reference(""), longer)

    @cached_property
    def tallies(self) -> list[Tally]:
        return tally(self.findings)

    @property
    def described(self) -> Tally:
        """Under the paper's own description."""
        return fairest(self.tallies)

    @property
    def best(self) -> Tally:
        return best_fitting(self.tallies)

    def tables(self, count: Tally, verdict: str = "") -> list[dict[str, Any]]:
        """The compared ones, under that tally's reading."""
        return [
            one for one in compared_tables(self.findings, count.reading) if verdict in ("", one["verdict"])
        ]

    def in_longer_run(self, claim: Mapping[str, Any]) -> dict[str, Any] | None:
        """The same claim there, if it has another verdict."""
        for other in self.longer["claims"] if self.longer else ():
            if (other["claim"], other["reading"]) == (claim["claim"], claim["reading"]):
                return other if other["verdict"] != claim["verdict"] else None
        return None


def named(tables: Sequence[Mapping[str, Any]]) -> str:
    """Such as "Tables 1 and 2"."""
    labels = list(dict.fromkeys(table["label"] for table in tables))
    if len(labels) > _MOST_NAMED:
        return counted(len(labels), "table")
    if all(label.startswith("Table ") for label in labels):
        return f"Table{'s' * (len(labels) > 1)} {listing([label.removeprefix('Table ') for label in labels])}"
    return f"the table{'s' * (len(labels) > 1)} {listing([f'“{label}”' for label in labels])}"
