"""The keys under which a job keeps each strategy's part, so that a later job computes only the parts that changed."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

from finpop.core.arrays import Array
from finpop.core.call import calls_in
from finpop.simulation.folder import Earlier, Making
from finpop.study.plan import Case, SampleSet

_USERS = "user-"  # it starts the key of a part that a user's function had a hand in


def digest_of(arrays: Iterable[Array]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        is_text = array.dtype.kind in "OU"
        digest.update(repr(array.tolist()).encode() if is_text else array.tobytes())
    return digest.hexdigest()


def _unnamed(samples: SampleSet) -> SampleSet:
    return replace(samples, name="", population=replace(samples.population, name="", is_varied=False))


def part_key(making: Making, case: Case, strategy: str, *context: object) -> str:
    """It covers the strategy, its case, the code of both and the `context`, and none of the other strategies.

    Nor does it cover the names of the case and its samples, which are others in a study that adds an axis to this one.
    """
    settings = replace(
        case,
        scenario="",
        reading="",
        axes={},
        samples=_unnamed(case.samples),
        chains={name: replace(chain, root=_unnamed(chain.root)) for name, chain in case.chains.items()},
        strategies={strategy: case.strategies[strategy]} if strategy in case.strategies else {},
    )
    described = (settings, strategy, context)
    code = [making.code[target] for target in ["", *(call.target for call in calls_in(described))]]
    key = hashlib.sha256(repr((described, code)).encode()).hexdigest()[:32]
    return _USERS + key if any(call.is_users for call in calls_in(described)) else key


def still_holds(earlier: Earlier, key: str) -> bool:
    """Whether a part of an earlier output may be taken, if its key is the same."""
    return not (earlier.users_files_changed and key.startswith(_USERS))
