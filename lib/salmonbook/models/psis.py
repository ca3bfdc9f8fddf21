"""Pareto-smoothed importance sampling, for all observations at once.

ArviZ gives the same numbers, and a test holds this to them. But it takes seconds to import, and
works one observation at a time, which would be most of the time of an assessment.
"""

import numpy as np


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's PSIS-LOO log score and Pareto k, from draws by observations."""
    draws = len(log_likelihood)
    size = int(np.ceil(min(draws / 5, 3 * np.sqrt(draws))))
    ordered = np.sort(np.ascontiguousarray(-log_likelihood.T), axis=1)
    largest = ordered[:, -1]
    ratio = np.exp(ordered - largest[:, None])
    cutoff, tail = ratio[:, -size - 1, None], ratio[:, -size:]
    with np.errstate(all="ignore"):
        k, scale = _pareto(tail - cutoff)
        ranks = np.log1p(-(np.arange(size) + 0.5) / size)
        smooth = np.minimum(cutoff + scale * np.expm1(-k * ranks) / k, 1)
        smooth = np.where(np.isfinite(smooth), smooth, tail)
        # An unsmoothed weight is one over its likelihood, so each adds 1 to the weighted sum.
        weighted = draws - size + (smooth / np.maximum(tail, 1e-300)).sum(axis=1)
    total = ratio[:, :-size].sum(axis=1) + smooth.sum(axis=1)
    return np.log(weighted / total) - largest, np.where(np.isfinite(k), k, np.inf)[:, 0]


def _pareto(excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape and scale of a generalized Pareto distribution, fitted to each sorted row.

    The rate, -shape / scale, is a likelihood-weighted mean over a grid. The shape is then pulled
    toward 0.5, as if by ten more values.
    """
    size = excess.shape[1]
    points = 30 + int(np.sqrt(size))
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    rates = 1 / excess[:, -1:] + spread / (3 * excess[:, int(size / 4 + 0.5) - 1, None])
    shapes = np.log1p(-rates[:, :, None] * excess[:, None]).mean(axis=2)
    profile = size * (np.log(-rates / shapes) - shapes - 1)
    weight = np.exp(profile - profile.max(axis=1, keepdims=True))
    rate = (weight * rates).sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True)
    shape = np.log1p(-rate * excess).mean(axis=1, keepdims=True)
    return (size * shape + 5) / (size + 10), -shape / rate
