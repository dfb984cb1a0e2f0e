"""The estimate stage and the true-error stage, which differ only in their strategies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from pathlib import Path

from finpop.core.files import sha256
from finpop.core.registry.entries import Trait
from finpop.core.sample import Sample
from finpop.designs.sample_designs.described import STRUCTURE
from finpop.simulation import effort
from finpop.simulation.batch import Batch, arrays_of, digest_of_draw
from finpop.simulation.chains import drawn_for, sources_for
from finpop.simulation.external import ExternalEstimates, ExternalTruth
from finpop.simulation.folder import StudyFolder
from finpop.simulation.job_files import JobFiles
from finpop.simulation.outcomes import Outcomes, of_strategy, read_outcomes, write_outcomes
from finpop.simulation.parts import digest_of, part_key, still_holds
from finpop.simulation.redrawn_blocks import can_be_stacked, stacked_blocks
from finpop.simulation.runner import needs_stacks, run_cases
from finpop.simulation.sources import Block, Source, blocks_of, sources
from finpop.simulation.stacks import Stacked, in_stacks
from finpop.simulation.stages.weighting import weighted_blocks
from finpop.simulation.strategy_run import takes_padding
from finpop.study.plan import Case, SampleSet, sample_sets_of


def _blocks(
    cases: Sequence[Case], sources: Mapping[str, Source], batch: Batch, drawn: Mapping[str, Sequence[Sample]]
) -> Iterator[Block | Stacked]:
    """For cases that share their samples and steps. `sources` and `drawn` are by sample set."""
    case = cases[0]
    source = sources[case.samples.name]
    samples = drawn[case.samples.name]
    if case.weighting and not case.chains:
        effort.say_unstacked(case.samples.places["weighting"], "write it as steps")
        return weighted_blocks(batch, case, source, samples)
    may_pad = any(takes_padding(plan, one) for one in cases for plan in one.strategies.values())
    if needs_stacks(cases):
        return in_stacks(case, sources, drawn, batch.replicates, may_pad=may_pad)
    if can_be_stacked(cases, source, samples):
        return stacked_blocks(cases, source, samples, batch.replicates)
    return blocks_of(source, samples, batch.replicates, may_pad=may_pad)


def _groups(cases: Sequence[Case], files: JobFiles) -> Iterator[tuple[list[Case], Source]]:
    """The cases that share all their samples and steps, with the source of their first samples."""
    for plan, source in sources(list({case.samples.name: case.samples for case in cases}.values()), files):
        groups: dict[object, list[Case]] = {}
        for case in cases:
            if case.samples.name == plan.name:
                groups.setdefault(case.sampling, []).append(case)
        yield from ((sharing, source) for sharing in groups.values())


class _EarlierParts:
    """The parts of earlier outputs that still hold, by their keys."""

    def __init__(self, folder: StudyFolder) -> None:
        self._places: dict[str, tuple[Path, str]] = {}  # a file, and a case in it
        files = {}
        for earlier in folder.making.earlier if folder.making else ():
            stored = files[earlier.path] = folder.open(earlier.path)
            for case, keys in stored.about.get("parts", {}).items():
                self._places |= {
                    key: (earlier.path, case) for key in keys.values() if still_holds(earlier, key)
                }
        self._read = lru_cache(maxsize=2)(lambda path, case: read_outcomes([files[path]], case))

    def parts(self, keys: Mapping[str, str]) -> Outcomes:
        """`keys` are by strategy."""
        outcomes: Outcomes = {}
        for name, key in keys.items():
            if key in self._places:
                outcomes |= of_strategy(self._read(*self._places[key]), name)
        return outcomes


def _keys(case: Case, files: JobFiles, drawn: str, replicates: range) -> dict[str, str]:
    """By strategy. `drawn` is a digest of the population and the samples."""
    making = files.folder.making
    if making is None:
        return {}
    has_supplied_weights = "weights" in files.replaced or case.external_adjustments
    weights = sha256(files.path("weights")) if has_supplied_weights else ""
    return {
        name: part_key(making, case, name, drawn, weights, replicates) for name in case.computed.strategies
    }


def _without(case: Case, done: Outcomes) -> Case:
    names = {key.strategy for key in done}
    return replace(
        case, strategies={name: plan for name, plan in case.computed.strategies.items() if name not in names}
    )


def _hides_its_psus(plan: SampleSet, samples: Sequence[Sample]) -> bool:
    is_users = plan.is_external or Trait.USERS_OWN in plan.design.traits
    return is_users and all(set(STRUCTURE).isdisjoint(sample.columns) for sample in samples)


def write_estimates(
    cases: Sequence[Case], number: int, replicates: range, files: JobFiles, output: Path
) -> None:
    plans = sample_sets_of(cases)
    batch = Batch(files, replicates, [plan.name for plan in plans])
    earlier = _EarlierParts(files.folder)
    external = ExternalEstimates(cases, files, number, replicates)
    truth = ExternalTruth(cases, files, replicates) if cases[0].has_external_truth else None
    by_case: dict[str, Outcomes] = {}
    keys: dict[str, dict[str, str]] = {}
    without_psus = []
    for sharing, source in _groups(cases, files):
        own = sources_for(sharing[0], source)
        by_set = drawn_for(sharing[0], own, batch)
        samples, *further = by_set.values()
        if further:
            samples = list(chain(samples, *further))
        if any(_hides_its_psus(plan, by_set[plan.name]) for plan in sharing[0].sample_sets):
            without_psus.append(sharing[0].samples.name)
        # From their content, so that nothing is reused even if a user's function drew other samples unasked.
        drawn = digest_of_draw(source, samples) if files.folder.making else ""
        if sharing[0].weighting:
            batch.check_weights_belong(sharing[0].samples, drawn)
        if any(case.external for case in sharing):
            external.check_made_from(sharing, drawn, digest_of(arrays_of(samples)[:1]))
        if sharing[0].samples.is_external or files.replaced:
            drawn += digest_of(column for sample in samples for column in sample.columns.values())
        keys |= {case.name: _keys(case, files, drawn, replicates) for case in sharing}
        kept = {case.name: earlier.parts(keys[case.name]) for case in sharing}
        wanted = [_without(case, kept[case.name]) for case in sharing]
        blocks = _blocks(sharing, own, batch, by_set) if any(case.strategies for case in wanted) else ()
        computed = run_cases(wanted, source, blocks, replicates)
        for case in sharing:
            parts = kept[case.name] | computed[case.name] | external.outcomes(case, source)
            in_order = {
                key: series for name in case.strategies for key, series in of_strategy(parts, name).items()
            }
            by_case[case.name] = truth.applied(case, in_order) if truth else in_order
    write_outcomes(files.folder, output, cases, by_case, replicates, parts=keys, without_psus=without_psus)
