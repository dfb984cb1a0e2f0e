"""Strategies whose estimates a user's rule supplies, as one CSV file for each batch."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from finpop.core.errors import FinpopError
from finpop.core.files import sha256, write_json
from finpop.core.population import Population
from finpop.core.samples import Estimates
from finpop.simulation.collector import Collector
from finpop.simulation.folder import StudyFolder
from finpop.simulation.outcomes import Outcomes
from finpop.simulation.targets import StudyTargets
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
        self._folder, self._batch, self._replicates = folder, batch, replicates
        self._paths = {name: folder.external(name, batch) for case in cases for name in case.external}
        self._estimates = {}
        for name, path in self._paths.items():
            runs_in = {case.scenario for case in cases if name in case.external}
            self._estimates[name] = external(
                path, {c.scenario: c.scenario in runs_in for c in cases}, replicates
            )

    def check_made_from(self, cases: Sequence[Case], drawn: str, units: str) -> None:
        """Refuse a file that has been pooled with other samples, such as one restored from a backup.

        The `cases` share their samples. `drawn` is a digest of those and their population, `units` of the units alone.
        """
        for name in dict.fromkeys(name for case in cases for name in case.external):
            path, sample_set = self._paths[name], cases[0].samples.name
            ledger = self._folder.external_ledger(name, self._batch)
            known = json.loads(ledger.read_bytes()) if ledger.is_file() else {}
            key = f"{sha256(path)} {sample_set}"
            then_drawn, then_units = known.get(key, (drawn, units))
            # A rule may rightly write the same file again: if an unused column changed, or if its estimate is constant.
            estimates = [
                self._estimates[name][case.scenario].values["estimate"]
                for case in cases
                if name in case.external
            ]
            varies = any(len(np.unique(values[~np.isnan(values)])) > 1 for values in estimates)
            is_older = path.stat().st_mtime < self._folder.batch("samples", self._batch).stat().st_mtime
            if (then_units != units and varies) or (then_drawn != drawn and is_older):
                raise FinpopError(
                    f"{path} was made for other samples; delete it, and have a rule make it from the samples"
                )
            write_json(ledger, known | {key: (drawn, units)})

    def outcomes(self, case: Case, population: Population) -> Outcomes:
        outcomes: Outcomes = {}
        for name in case.external:
            collector = Collector(len(case.weight_sets), self._replicates)
            (weight_set,) = case.strategies[name].weight_sets or (0,)
            found = self._estimates[name][case.scenario]
            if case.estimands:
                targets = StudyTargets(case.estimands, case.response, population)
                found = targets.only_item(found, case.strategies[name].method.place)
            collector.put(weight_set, np.array(self._replicates), found)
            outcomes |= collector.outcomes(name, case, population)
        return outcomes
