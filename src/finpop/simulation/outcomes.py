"""Each strategy's results over the replicates of a case, and their form on disk."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from finpop.core.arrays import Array
from finpop.core.errors import FinpopError
from finpop.simulation import store
from finpop.simulation.folder import StudyFolder
from finpop.study.plan import TRUTH, Case


class Key(NamedTuple):
    strategy: str
    weights: str = ""
    trimming: str = ""
    item: str = ""
    estimand: str = ""

    @property
    def bare(self) -> "Key":
        """The key of a strategy that always failed, and so knows neither its items nor its estimands."""
        return self._replace(item="", estimand="")


NOTE = "note"
# Arrays with one entry per replicate. "failure" holds causes, any NOTE what a Survey would say of the estimate, and
# the others hold numbers.
Series = dict[str, Array]
Outcomes = dict[Key, Series]


def _notes_of(outcomes: Outcomes) -> Iterator[tuple[Key, str, list[int]]]:
    """Each note with its places in the batch. They go among a file's facts, since most files have none."""
    for key, series in outcomes.items():
        for text in filter(None, dict.fromkeys(series.get(NOTE, ()))):
            yield key, text, np.flatnonzero(series[NOTE] == text).tolist()


def write_outcomes(
    folder: StudyFolder,
    path: Path,
    cases: Sequence[Case],
    by_case: Mapping[str, Outcomes],
    replicates: range,
    **further: object,
) -> None:
    """Store the outcomes of each case, by its name: one row per strategy, weight set, item and replicate."""
    everything = [series for outcomes in by_case.values() for series in outcomes.values()]
    numeric = list(
        dict.fromkeys(name for series in everything for name in series if name not in ("failure", NOTE))
    )
    fields = [name for name in Key._fields if name != "estimand" or any(case.estimands for case in cases)]
    absent = np.full(len(replicates), np.nan)
    empties = {"failure": np.empty(0, object)} | dict.fromkeys(numeric, np.empty(0))

    def sections() -> Iterator[tuple[str, store.Columns]]:
        for case in cases:
            outcomes = by_case[case.name]
            rows = len(outcomes) * len(replicates)
            keys = [(field, [getattr(key, field) for key in outcomes]) for field in fields]
            yield (
                case.name,
                {
                    "scenario": store.Labels.runs([case.scenario], rows),
                    "reading": store.Labels.runs([case.reading], rows),
                    **{field: store.Labels.runs(names, len(replicates)) for field, names in keys},
                    "replicate": np.tile(np.array(replicates, dtype=np.int32), len(outcomes)),
                    **{
                        name: np.concatenate(
                            [empty, *(series.get(name, absent) for series in outcomes.values())]
                        )
                        for name, empty in empties.items()
                    },
                },
            )

    layout = {
        case: [[key, [name for name in series if name != NOTE]] for key, series in outcomes.items()]
        for case, outcomes in by_case.items()
    }
    notes = {case: list(_notes_of(outcomes)) for case, outcomes in by_case.items()}
    about = {"replicates": [replicates.start, replicates.stop], "layout": layout, "notes": notes, **further}
    folder.write(path, sections(), seed=cases[0].samples.stream.seed, about=about)


def _read_batch(reader: store.Stored, case: str) -> tuple[int, Outcomes]:
    count = len(range(*reader.about["replicates"]))
    layout = reader.about["layout"][case]
    columns = reader.read(case, list(dict.fromkeys(name for _, names in layout for name in names)))
    outcomes = {
        Key(*key): {name: columns[name][position * count : (position + 1) * count].copy() for name in names}
        for position, (key, names) in enumerate(layout)
    }
    for key, text, places in reader.about.get("notes", {}).get(case, ()):
        outcomes[Key(*key)].setdefault(NOTE, np.full(count, "", object))[places] = text
    return count, outcomes


def check_layout(stored: store.Stored, path: Path, cases: Sequence[str], replicates: range) -> None:
    """For a file that a user's rule has rewritten. It may have other values, but only in the same rows."""
    for case in cases:
        keys = (stored.about or {}).get("layout", {}).get(case)
        if keys is not None:
            columns = stored.read(case, ["strategy", "replicate"])
            strategies = np.repeat([Key(*key).strategy for key, _ in keys], len(replicates))
            if (
                np.array_equal(columns["replicate"], np.tile(replicates, len(keys)))
                and (columns["strategy"] == strategies).all()
            ):
                continue
        raise FinpopError(
            f"{path} does not have the rows of the file that it replaces, in their order; "
            "to supply estimates, give a strategy the method external"
        )


def errors_of(series: Series) -> Array:
    """Each replicate's estimate less its truth, or NaN."""
    for estimate, truth in [("estimate", "truth"), ("prediction_error", "its_true_error")]:
        if estimate in series and truth in series:
            return series[estimate] - series[truth]
    return np.full(len(series["failure"]), np.nan)


def of_strategy(outcomes: Outcomes, strategy: str) -> Outcomes:
    return {key: series for key, series in outcomes.items() if key.strategy == strategy}


def read_outcomes(batches: Iterable[store.Stored], case: str) -> Outcomes:
    """Join the named case's outcomes over the batches."""
    return join([_read_batch(batch, case) for batch in batches])


def join(batches: Sequence[tuple[int, Outcomes]]) -> Outcomes:
    """Join batches, each given with its replicate count.

    A batch in which a strategy always failed knows none of its values or items; they are filled in.
    """
    names: dict[Key, dict[str, None]] = {}
    for _, outcomes in batches:
        for key, series in outcomes.items():
            names.setdefault(key, {}).update(dict.fromkeys(series))
    itemised = {key.bare for key in names if key != key.bare}

    def part(count: int, outcomes: Outcomes, key: Key, name: str) -> Array:
        series = outcomes[key] if key in outcomes else outcomes[key.bare]
        if name in series:
            return series[name]
        return np.full(count, "", object) if name == NOTE else np.full(count, np.nan)

    return {
        key: {name: np.concatenate([part(*batch, key, name) for batch in batches]) for name in names[key]}
        for key in names
        if key not in itemised
    }


def with_truth(outcomes: Outcomes) -> Outcomes:
    """Give each estimate of a prediction error the true error under the same weights."""

    def truth(key: Key) -> Series:
        true_series = outcomes.get(Key(TRUTH, key.weights, key.trimming), {})
        return {"its_true_error": true_series["true_error"]} if "true_error" in true_series else {}

    return {key: s | truth(key) if "prediction_error" in s else s for key, s in outcomes.items()}
