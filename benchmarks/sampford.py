"""Sampford's joint probabilities and draws, on the FEV sizes."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Timing, assert_equal, run_r, timed
from finpop.core.originals import DEFAULT_FOLDER
from finpop.core.streams import Stream
from finpop.designs.sampford import Sampford
from finpop.designs.sizes import proportional_probabilities
from finpop.papers.hidiroglou.populations import fev

DRAWS = 2000


def compare() -> Iterator[Timing]:
    stream = Stream(1, "benchmark", "all")
    population = fev(stream.generator("population"), Path(os.environ.get("FINPOP_ORIGINALS", DEFAULT_FOLDER)))
    sizes = "synthetic FEV sizes" if population.provenance.synthetic else "FEV sizes"
    pi = proportional_probabilities(population.numbers("fev"), 50)
    theirs = run_r("sampford.R", pi=pi, draws=DRAWS)

    seconds, joint = timed(lambda: Sampford(pi).joint_probability(np.arange(len(pi))))
    assert_equal(joint, theirs["joint"]["value"])
    yield Timing(
        f"Sampford's joint probabilities, {sizes}",
        "UPsampfordpi2",
        seconds,
        theirs["joint"]["seconds"],
        target=10,
    )

    seconds, drawn = timed(lambda: Sampford(pi).select(stream.generators("sample", range(DRAWS))))
    # Random draws cannot be equal, so both sides' inclusion counts are held to the probabilities.
    for counts in (np.bincount(np.ravel(drawn), minlength=len(pi)), np.array(theirs["draws"]["value"])):
        assert_equal(np.mean((counts - DRAWS * pi) ** 2 / (DRAWS * pi * (1 - pi))), 1, tolerance=0.25)
    yield Timing(
        f"2,000 Sampford draws of 50, {sizes}", "UPsampford", seconds, theirs["draws"]["seconds"], target=1
    )
