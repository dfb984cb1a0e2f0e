"""Slow twins of the fast paths: one sample and one model at a time, straight from the formulas."""

import numpy as np


def independent_columns(X, w):
    """The rank policy: keep a column unless the ones kept before it explain it."""
    kept, weighted = [], X * np.sqrt(np.abs(w))[:, None]
    for j, column in enumerate(weighted.T):
        left = column - weighted[:, kept] @ np.linalg.lstsq(weighted[:, kept], column)[0] if kept else column
        if left @ left > 1e-10 * (column @ column):
            kept.append(j)
    return kept


def wls(X, y, w):
    """Weighted least squares, with zeros for the columns that the rank policy drops."""
    kept, beta = independent_columns(X, w), np.zeros(X.shape[1])
    if (w >= 0).all():
        beta[kept] = np.linalg.lstsq(X[:, kept] * np.sqrt(w)[:, None], y * np.sqrt(w))[0]
    else:
        beta[kept] = np.linalg.solve(X[:, kept].T @ (w[:, None] * X[:, kept]), X[:, kept].T @ (w * y))
    return beta


def stepwise(score, variables, *, forward, keep=()):
    """Make the best single move while it lowers the score. Ties go to the earlier variable."""
    chosen = frozenset(keep if forward else variables)
    while moves := [chosen ^ {v} for v in variables if (v in chosen) != forward and v not in keep]:
        scores = [score(move) for move in moves]
        if min(scores) >= score(chosen) - 1e-7:
            break
        chosen = next(move for move, value in zip(moves, scores, strict=True) if value <= min(scores) + 1e-7)
    return chosen
