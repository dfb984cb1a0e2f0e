"""Strategies whose estimates a user's rule supplies, as one CSV file for each batch."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from finpop.core.errors import FinpopError
from finpop.core.files import sha256
from finpop.core.population import Population
from finpop.core.samples import Estimates
from finpop.simulation.collector import Collector
from finpop.simulation.folder import StudyFolder
from finpop.simulation.outcomes import Outcomes
from finpop.study.plan import Case


def external(path: Path, scenarios: Mapping[str, bool], replicates: range) -> dict[str, Estimates]:
    """By scenario. `scenarios` says of each of the study's whether the strategy runs in it."""
    from finpop.frames.external_estimates import read_external_estimates

    found = {}
    for scenario, values in read_external_estimates(path, scenarios, replicates).items():
        failure = np.where(np.isnan(values["estimate"]), "the external file has no estimate", "").astype(
            object
        )
        found[scenario] = Estimates(values, failure=failure)
    return found


class ExternalEstimates:
    """Those of one batch."""

    def __init__(self, cases: Sequence[Case], folder: StudyFolder, batch: int, replicates: range) -> None:
        self._replicates, self._samples = replicates, folder.batch("samples", batch)
        self._paths = {name: folder.external(name, batch) for case in cases for name in case.external}
        self._estimates = {}
        for name, path in self._paths.items():
            runs_in = {case.scenario for case in cases if name in case.external}
            self._estimates[name] = external(
                path, {c.scenario: c.scenario in runs_in for c in cases}, replicates
            )
        # By each file's digest and then by sample set, a digest of the samples that it was taken to belong to.
        self.made_from: dict[str, dict[str, str]] = {}

    def check_made_from(self, sample_set: str, drawn: str, before: Mapping[str, Mapping[str, str]]) -> None:
        """A file that no rule makes stays as it is when the samples change, and must not be pooled with them."""
        for path in self._paths.values():
            digest = sha256(path)
            self.made_from.setdefault(digest, {})[sample_set] = drawn
            other_samples = before.get(digest, {}).get(sample_set, drawn) != drawn
            if other_samples and path.stat().st_mtime < self._samples.stat().st_mtime:
                raise FinpopError(
                    f"{path} was made for other samples; make it again, by a rule that takes the samples"
                )

    def outcomes(self, case: Case, population: Population) -> Outcomes:
        outcomes: Outcomes = {}
        for name in case.external:
            collector = Collector(len(case.weight_sets), self._replicates)
            (weight_set,) = case.strategies[name].weight_sets or (0,)
            collector.put(weight_set, np.array(self._replicates), self._estimates[name][case.scenario])
            outcomes |= collector.outcomes(name, case, population)
        return outcomes
