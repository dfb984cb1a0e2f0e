import numpy as np


def huber_greg(sample, weights, frame, response, auxiliary: list[str], limit: float = 1.345):
    """A regression estimator whose line gives less weight to large residuals, by Huber's rule."""
    x = np.column_stack([np.ones(len(sample)), sample[auxiliary]])
    y, design_weights = sample[response].to_numpy(), weights.to_numpy()
    damping = np.ones(len(y))
    for _ in range(5):
        weighted = x.T * design_weights * damping
        line = np.linalg.solve(weighted @ x, weighted @ y)
        residuals = y - x @ line
        cut = limit * np.median(np.abs(residuals)) / 0.6745
        damping = cut / np.maximum(np.abs(residuals), cut)
    totals = np.r_[len(frame), frame[auxiliary].to_numpy().sum(axis=0)]
    return totals @ line + design_weights @ residuals
