"""The estimate stage and the true-error stage, which differ only in their strategies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from finpop.simulation import store
from finpop.simulation.external import ExternalEstimates
from finpop.simulation.folder import StudyFolder
from finpop.simulation.outcomes import Outcomes, of_strategy, read_outcomes, write_outcomes
from finpop.simulation.parts import digest_of, part_key
from finpop.simulation.runner import Source, Stacked, run_cases, with_design_weights
from finpop.simulation.stages.sampling import replicates_of, sources, whole_samples
from finpop.simulation.stages.weighting import read_weights
from finpop.study.plan import Case, SampleSet, sample_sets_of


def _blocks(case: Case, source: Source, folder: StudyFolder, batch: int) -> Iterator[Stacked]:
    if case.weighting:
        return read_weights(folder, batch, case, source)
    samples = folder.open(folder.batch("samples", batch))
    return with_design_weights(whole_samples(samples, case.samples, source), replicates_of(samples), source)


class _Earlier:
    """The parts of the job's last output, by their keys."""

    def __init__(self, folder: StudyFolder) -> None:
        path = folder.making and folder.making.earlier
        self._stored = folder.open(path) if path else None
        self.about = self._stored.about if self._stored else {}

    def parts(self, case: str, keys: Mapping[str, str]) -> Outcomes:
        then = self.about.get("parts", {}).get(case, {})
        same = {name for name, key in keys.items() if then.get(name) == key}
        if not (same and self._stored):
            return {}
        return {
            key: series for key, series in read_outcomes([self._stored], case).items() if key.strategy in same
        }


def _keys(
    cases: Sequence[Case], folder: StudyFolder, drawn: str, replicates: range
) -> dict[str, dict[str, str]]:
    """By case and strategy. `drawn` is a digest of the population and the samples."""
    making = folder.making
    if making is None:
        return {case.name: {} for case in cases}
    return {
        case.name: {
            name: part_key(making, case, name, drawn, replicates) for name in case.computed.strategies
        }
        for case in cases
    }


def _drawn(plan: SampleSet, source: Source, samples: store.Stored) -> str:
    """From their content, so that nothing is reused even if a user's function drew other samples unasked."""
    return digest_of(
        [*source.population.columns.values(), *samples.read(plan.name, ["unit", "weight"]).values()]
    )


def _without(case: Case, done: Outcomes) -> Case:
    names = {key.strategy for key in done}
    return replace(
        case, strategies={name: plan for name, plan in case.computed.strategies.items() if name not in names}
    )


def write_estimates(cases: Sequence[Case], folder: StudyFolder, batch: int, output: Path) -> None:
    samples, earlier = folder.open(folder.batch("samples", batch)), _Earlier(folder)
    replicates = replicates_of(samples)
    external = ExternalEstimates(cases, folder, batch, replicates)
    found: dict[str, Outcomes] = {}
    keys: dict[str, dict[str, str]] = {}
    for plan, source in sources(sample_sets_of(cases), folder):
        sharing = [case for case in cases if case.samples.name == plan.name]
        drawn = _drawn(plan, source, samples) if folder.making else ""
        if any(case.external for case in sharing):
            external.check_made_from(sharing, drawn, digest_of(samples.read(plan.name, ["unit"]).values()))
        keys |= _keys(sharing, folder, drawn, replicates)
        kept = {case.name: earlier.parts(case.name, keys[case.name]) for case in sharing}
        wanted = [_without(case, kept[case.name]) for case in sharing]
        blocks = _blocks(sharing[0], source, folder, batch) if any(case.strategies for case in wanted) else ()
        computed = run_cases(wanted, source, blocks, replicates)
        for case in sharing:
            parts = kept[case.name] | computed[case.name] | external.outcomes(case, source.population)
            found[case.name] = {
                key: s for name in case.strategies for key, s in of_strategy(parts, name).items()
            }
    write_outcomes(folder, output, cases, found, replicates, parts=keys)
