"""The methods named `external`, whose work a rule of the user's does."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.core.clusters import Clusters
from finpop.core.designs import SampleDesign, Sampler, SinglePsu
from finpop.core.errors import FinpopError, some
from finpop.core.files import sha256, write_json
from finpop.core.population import Population
from finpop.core.sample import Sample
from finpop.core.samples import Estimates
from finpop.designs.sample_designs.between_psus import BetweenPsus
from finpop.simulation.collector import Collector
from finpop.simulation.job_files import JobFiles
from finpop.simulation.outcomes import Outcomes
from finpop.simulation.sources import Source
from finpop.simulation.strategy_run import estimands_of
from finpop.study.plan import Case, external_strategies_of

if TYPE_CHECKING:
    from finpop.simulation.supplied import SuppliedTable


def not_here(_: object) -> NoReturn:
    """Stands in the registry for a method that only a file can supply."""
    raise FinpopError("a rule of yours supplies this, so only the workflow can run it")


@dataclass(frozen=True)
class _ExternalSampler:
    design: SampleDesign

    def draw(self, generators: Sequence[np.random.Generator]) -> list[Sample]:
        not_here(generators)


def design(population: Population, *, single_psu: SinglePsu = "fail") -> Sampler:
    """Unless a sample says more, variances treat its units as drawn with replacement."""
    return _ExternalSampler(
        BetweenPsus(clusters=Clusters.unstratified(population.rows), single_psu=single_psu)
    )


def external_table(
    path: Path,
    replicates: range,
    scenarios: Sequence[str],
    required: Sequence[str],
    optional: Sequence[str] = (),
) -> "SuppliedTable":
    from finpop.simulation.supplied import SuppliedTable  # it needs pandas, which takes long to load

    return SuppliedTable(path, replicates, scenarios, required=required, optional=optional)


def read_estimates(
    path: Path, replicates: range, cases: Sequence[Case], strategy: str
) -> dict[str, Estimates]:
    """By each scenario in which the strategy runs."""
    scenarios = list(dict.fromkeys(case.scenario for case in cases))
    runs_in = list(dict.fromkeys(case.scenario for case in cases if strategy in case.external))
    table = external_table(
        path, replicates, scenarios, ["replicate", "estimate"], ["variance", "lower", "upper"]
    )
    if len(runs_in) > 1 and not table.has_scenarios:
        raise FinpopError(
            f"{path}: the strategy runs in several scenarios ({some(runs_in)}); add a column scenario"
        )
    estimates = {}
    for scenario in runs_in:
        values = table.estimates(scenario)
        failure = np.where(np.isnan(values["estimate"]), "the external file has no estimate", "")
        estimates[scenario] = Estimates(values, failure=failure.astype(object))
    return estimates


class ExternalEstimates:
    """Those of one batch."""

    def __init__(self, cases: Sequence[Case], files: JobFiles, batch: int, replicates: range) -> None:
        self._files = files
        self._batch = batch
        self._replicates = replicates
        self._paths = dict(zip(external_strategies_of(cases), files.inputs.get("external", ()), strict=True))
        self._estimates = {
            name: read_estimates(path, replicates, cases, name) for name, path in self._paths.items()
        }

    def check_made_from(self, cases: Sequence[Case], drawn: str, units: str) -> None:
        """Refuse a file that has been pooled with other samples, such as one restored from a backup.

        The `cases` share their samples. `drawn` is a digest of those and their population, `units` of the units alone.
        """
        for name in external_strategies_of(cases):
            path = self._paths[name]
            sample_set = cases[0].samples.name
            ledger = self._files.folder.external_ledger(name, self._batch)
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
            is_older = path.stat().st_mtime < self._files.path("samples").stat().st_mtime
            if (then_units != units and varies) or (then_drawn != drawn and is_older):
                raise FinpopError(
                    f"{path} was made for other samples; delete it, and have a rule make it from the samples"
                )
            write_json(ledger, known | {key: (drawn, units)})

    def _truths(self, case: Case, source: Source) -> FloatArray:
        """Each replicate's own, where the population is drawn anew."""
        each = (estimands_of(case, source.of_replicate(number).population) for number in self._replicates)
        return np.array([estimands.truth[0] for estimands in each])

    def outcomes(self, case: Case, source: Source) -> Outcomes:
        outcomes: Outcomes = {}
        for name in case.external:
            collector = Collector(len(case.weight_sets), self._replicates)
            (weight_set,) = case.strategies[name].weight_sets or (0,)
            estimates = self._estimates[name][case.scenario]
            estimands = estimands_of(case, source.population)
            if case.estimands and len(estimands.keys) > 1:
                problem = f"an external file holds one estimate, but the estimands have {len(estimands.keys)}"
                raise FinpopError(f"{case.strategies[name].method.place}: {problem}")
            if case.estimands and estimates.failure is not None:
                values = {name: column[:, None] for name, column in estimates.values.items()}
                estimates = estimands.labelled(Estimates(values, failure=estimates.failure[:, None]))
            if source.redraw and not (case.true_values or case.has_external_truth):
                estimates = replace(
                    estimates, values=estimates.values | {"truth": self._truths(case, source)}
                )
            collector.put(weight_set, np.array(self._replicates), estimates)
            outcomes |= collector.outcomes(name, case, estimands)
        return outcomes


class ExternalTruth:
    """The true values of one batch, which take the place of the population's own."""

    def __init__(self, cases: Sequence[Case], files: JobFiles, replicates: range) -> None:
        scenarios = list(dict.fromkeys(case.scenario for case in cases))
        optional = ["replicate", "estimand", "item"]
        self._table = external_table(files.path("truth"), replicates, scenarios, ["truth"], optional)

    def applied(self, case: Case, outcomes: Outcomes) -> Outcomes:
        """An estimate of a prediction error gets the value as its true error."""
        judged = [key for key, series in outcomes.items() if {"estimate", "prediction_error"} & set(series)]
        targets = [{"estimand": key.estimand, "item": key.item} for key in judged]
        with_truths = dict(outcomes)
        for key, truth in zip(judged, self._table.truths(case.scenario, targets), strict=True):
            with_truths[key] = outcomes[key] | {
                "truth" if "estimate" in outcomes[key] else "its_true_error": truth
            }
        return with_truths
