"""A published cell at its place in a table, with its verdict in words."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from finpop.audit.cells import INCONCLUSIVE, NOT_COMPARABLE, Audited, Verdict
from finpop.audit.digits import short
from finpop.audit.limits import FAILURES, Limit, caught_error, limit_of
from finpop.core.registry.entries import Material
from finpop.study.dimensions import Row


@dataclass(frozen=True, eq=False)
class Judged:
    """One that was computed exactly has no row of the summary."""

    place: tuple[int, int]
    printed: str
    audited: Audited
    row: Row | None
    scale: float = 1  # `printed` is on the paper's scale, and `audited` on the study's

    @cached_property
    def verdict(self) -> Verdict:
        return self.audited.verdict()

    @property
    def is_compared(self) -> bool:
        return self.verdict.verdict != NOT_COMPARABLE and not math.isnan(self.audited.rebuilt.value)

    @property
    def is_random(self) -> bool:
        return math.isfinite(self.verdict.z)

    @property
    def measure(self) -> str:
        return self.row["measure"] if self.row else ""

    @property
    def gap(self) -> float:
        """Ours less the paper's, on the study's scale."""
        return self.audited.rebuilt.value - self.audited.published.value

    @property
    def has_material_gap(self) -> bool:
        return abs(self.gap) >= self.audited.material

    @cached_property
    def limit(self) -> Limit:
        """What would keep the cell from agreeing, also if it now differs."""
        if self.is_random:
            return limit_of(self.audited)
        if (leeway := self.audited.rebuilt.leeway).down or leeway.up:
            return Limit.of(leeway) if self.is_compared else Limit()
        has_failed = (
            self.row is not None and self.row["failed"] != "0" and self.verdict.verdict == INCONCLUSIVE
        )
        return Limit(FAILURES if has_failed else "")

    def verdict_if(self, value: float, decimals: int | None = None) -> str:
        """Had the paper printed this."""
        printed = self.audited.published.over(1 / self.scale)
        instead = replace(printed, value=value, decimals=printed.decimals if decimals is None else decimals)
        return replace(self.audited, published=instead.over(self.scale)).verdict().verdict

    @property
    def gap_text(self) -> str:
        if not self.is_compared:
            return ""
        if self.gap == 0:
            return "Ours is the same."
        printed = self.audited.published.value
        text = f"Ours is {short(abs(self.gap) * self.scale)} {'higher' if self.gap > 0 else 'lower'}"
        if self.audited.rebuilt.material is Material.VALUE and printed:
            text += f" ({short(abs(100 * self.gap / printed))}%)"
        if not self.is_random:
            return f"{text}."
        return f"{text}. A gap of {short(self.audited.material * self.scale)} or more would matter."

    @property
    def limit_text(self) -> str:
        if self.verdict.verdict != INCONCLUSIVE or not self.is_random:
            return ""
        if self.audited.is_withheld or self.audited.doubt():
            return self.limit.text
        caught = caught_error(self.audited, self.verdict.standard_error) * self.scale
        return f"It is too imprecise to judge: we would notice only a gap of {short(caught)} or more. {self.limit.text}"
