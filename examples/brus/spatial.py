"""Grids and two-stage samples on a map of square cells, and Matérn's variance estimate."""

import numpy as np
import pandas as pd


def grid(frame, rng, triangular: bool):
    """Points at an expected 40 to the map, and the cells that they fall in."""
    squash = np.sqrt(3) / 2 if triangular else 1
    step = np.sqrt(len(frame) / 40 / squash)
    i, j = np.mgrid[-1:25, -1:5].reshape(2, -1)
    east = (i + rng.random() + triangular * (j % 2) / 2) * step
    north = (j + rng.random()) * step * squash
    cells = pd.Index(frame["cell"]).get_indexer(np.floor(east) * 1000 + np.floor(north))
    return pd.DataFrame({"weight": len(frame) / 40, "i": i, "j": j}, index=cells)[cells >= 0]


def two_stage(frame, rng):
    squares = frame["square"].to_numpy()
    cells = [rng.choice(np.flatnonzero(squares == square), 10) for square in rng.choice(squares, 4)]
    return pd.DataFrame({"weight": len(frame) / 40, "psu": np.repeat(range(4), 10)}, index=np.ravel(cells))


def matern(sample, frame):
    """From the cross-differences in each square of four points. The sample's mean stands in for a missing one."""
    z = np.zeros((28, 8))
    z[sample["i"] + 2, sample["j"] + 2] = sample["z"] - sample["z"].mean()
    return (np.diff(np.diff(z, axis=0), axis=1) ** 2).sum() / 4 * (len(frame) / len(sample)) ** 2
