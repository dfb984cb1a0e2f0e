"""Cube, maximum-entropy and pivotal draws from the 284 Swedish municipalities of R's sampling package."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Timing, assert_equal, run_r, timed
from finpop.core.population import Population, Provenance
from finpop.core.registry.offered import DESIGNS
from finpop.core.streams import Stream

DRAWS, SLOW_DRAWS = 2000, 300
_BALANCE = ["CS82", "SS82", "ME84", "REV84"]
# Our design and its options, and R's route, its draws and our target.
_CASES = [
    ("cube", {"balance": _BALANCE}, "samplecube", SLOW_DRAWS, 50),
    ("max_entropy", {}, "UPmaxentropy", SLOW_DRAWS, 20),
    ("max_entropy", {}, "UPMEsfromq", DRAWS, None),
    ("pivotal", {}, "UPrandompivotal", DRAWS, 20),
    ("pivotal", {"sort": ["place"]}, "UPpivotal", DRAWS, 20),
]


def compare() -> Iterator[Timing]:
    theirs = run_r("designs.R", slow=SLOW_DRAWS, quick=DRAWS)
    x, stream = np.array(theirs["x"], float), Stream(1, "benchmark", "all")
    columns = {"size": np.array(theirs["size"], float), "place": np.arange(284.0)} | dict(
        zip(_BALANCE, x.T, strict=True)
    )
    population = Population(columns, Provenance("MU284"))
    for design, options, route, count, target in _CASES:

        def work(design: str = design, options: dict = options) -> tuple[np.ndarray, np.ndarray]:
            sampler = DESIGNS[design].function(population, n=50, size="size", **options)
            return sampler.inclusion_probability, np.array(
                sampler.select(stream.generators("sample", range(DRAWS)))
            )

        seconds, (pi, ours) = timed(work)
        both, by_chance = (ours, np.array(theirs[route]["value"]).T - 1), pi < 1
        # Random draws cannot be equal, so both sides' inclusion counts are held to the probabilities.
        for units in both:
            gaps = (np.bincount(units.ravel(), minlength=284) - len(units) * pi)[by_chance]
            assert_equal(np.mean(gaps**2 / (len(units) * pi * (1 - pi))[by_chance]), 1, tolerance=0.3)
        job = f"2,000 draws of 50 from MU284, {design}{' in order' * ('sort' in options)}"
        if "balance" in options:
            misses = [
                100 * np.sqrt((((x / pi[:, None])[units].sum(axis=1) / x.sum(axis=0) - 1) ** 2).mean())
                for units in both
            ]
            job += f"; its four totals are off by {misses[0]:.1f}%, and R's by {misses[1]:.1f}%"
        yield Timing(job, route, seconds, theirs[route]["seconds"], share=count / DRAWS, target=target)
