"""Finding a sample's columns of replicate weights, and reading their scales."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import permutations
from typing import Any

import numpy as np

from finpop.core.errors import FinpopError, notice, option, some
from finpop.frames.columns import Table
from finpop.frames.names import folded
from finpop.survey.real_sample import RealSample
from finpop.variance.given_weights import GivenWeights

Pattern = str | tuple[str, ...]  # a regular expression, or the columns' names
Scale = float | str | Sequence[float | str]


def scales_of(scale: Scale | None) -> tuple[float, ...]:
    """From numbers or fractions such as "4/80". A text may join several by commas."""
    if scale is None:
        return ()
    parts = scale.split(",") if isinstance(scale, str) else np.ravel(np.array(scale, object)).tolist()
    try:
        fractions = [[float(Fraction(side)) for side in str(part).split("/", 1)] for part in parts]
        scales = tuple(sides[0] / sides[1] if len(sides) == 2 else sides[0] for sides in fractions)
    except (ValueError, ZeroDivisionError):
        scales = ()
    if not scales or min(scales) < 0 or not max(scales):
        raise FinpopError(
            f"{option('replicate_scale')} is a positive factor such as 0.05 or 4/80, or one for each replicate; "
            f"not {str(scale)[:40]}"
        )
    return scales


def _stem(name: object) -> str:
    return re.sub(r"\d+", "", str(name))


def _check_families(table: Table, names: Sequence[Any], own: set[object]) -> None:
    """A family's names differ only in their numbers."""
    families: dict[str, list[str]] = {}
    for name in map(str, names):
        families.setdefault(_stem(name), []).append(name)
    numbered = {stem: members for stem, members in families.items() if len(members) > 1}
    if len(numbered) < 2:
        used = {*names, *own}
        unmatched = [name for name in table.names if name not in used]
        if rest := [name for name in unmatched if re.search(r"\d", str(name)) and _stem(name) in numbered]:
            notice(
                f"{option('replicate_weights')} does not match {some(rest)}, so the variance may be far too small"
            )
        return
    listed = " and ".join(f"{members[0]} to {members[-1]}" for members in numbered.values())
    problem = f"{option('replicate_weights')} matches several families of columns: {listed}"
    others = {folded(name) for name in table.names if name not in own}
    are_nested = any(short in long for short, long in permutations(numbered, 2))
    if are_nested or any(folded(stem) in others for stem in numbered):
        raise FinpopError(f"{problem}, which belong to different weights; anchor the pattern with ^ and $")
    notice(f"{problem}; all were used")


def _matching(table: Table, pattern: Pattern, own: set[object]) -> list[Any]:
    if not isinstance(pattern, str):
        return [name for name in map(table.find, pattern) if name not in own]
    try:
        names = [
            name for name in table.frame.columns if re.search(pattern, str(name), re.I) and name not in own
        ]
    except re.error as error:
        raise FinpopError(f"{option('replicate_weights')} is no regular expression: {error}") from None
    names = [name for name in names if re.search(pattern, str(name))] or names
    # By their numbers, since the scales are in that order, however the columns have been sorted.
    names.sort(key=lambda name: (len(str(name)), str(name)))
    _check_families(table, names, own)
    return names


def replicate_columns(sample: RealSample, pattern: Pattern) -> GivenWeights:
    table = sample.table
    described = sample.described
    names = _matching(table, pattern, {table.find(described.weight), table.find(described.final_weight)})
    if len(names) < 2:
        raise FinpopError(
            f'"{pattern}" matches {len(names)} columns of replicate weights, among {some(table.names)}'
        )
    by_name = dict(table.frame.items())
    columns = [
        by_name[name].to_numpy(float) if by_name[name].dtype == float else table.numbers(name)
        for name in names
    ]
    # A sum over some rows is enough to tell weights from what is none.
    rows = slice(None, None, len(table) // 500 + 1)
    usual = np.abs(sample.weighted.weights[rows]).sum()
    shares = np.nansum(np.abs([column[rows] for column in columns]), axis=1) / (usual or 1)
    middle = np.median(shares)
    odd = np.flatnonzero((shares > 20 * middle) | (shares < middle / 20)) if 1 / 3 < middle < 3 else [0]
    if usual and len(odd):
        raise FinpopError(
            f'"{names[odd[0]]}" is not on the scale of "{described.final_weight}"; replicate weights must be whole '
            "weights and not factors, and the pattern must match no other column"
        )
    return GivenWeights(names, columns)
