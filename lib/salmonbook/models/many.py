"""The posterior of `fit`'s default Ricker model, for thousands of short series at once.

It is that of `exact`, reduced to sums: a line through log(R / S) against S, cut off at beta = 0.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from salmonbook.models.spec import LOG_PRODUCTIVITY, RICKER_CROWDING

_DRAWS, _SIGMAS = 233, 24


def ricker_draws(spawners: np.ndarray, recruits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Log productivity and beta, by series and draw, from fish by brood and series.

    Broods with a gap or a zero are left out. The draws are a fixed lattice, so no seed is needed.
    """
    used = (spawners > 0) & (recruits > 0)
    spawners, count = np.where(used, spawners, 0), used.sum(axis=0)
    mean, sd = LOG_PRODUCTIVITY
    scale = RICKER_CROWDING / np.maximum(spawners.max(axis=0), 1e-300)
    # Each coefficient is in units of its prior's sd.
    y = np.log(np.where(used, recruits, 1) / np.where(used, spawners, 1)) - mean * used
    a, b = sd * used, -spawners * scale
    aa, ab, bb, ay, by, yy = (
        (u * v).sum(axis=0)[:, None] for u, v in ((a, a), (a, b), (b, b), (a, y), (b, y), (y, y))
    )
    n = np.maximum(count, 1)[:, None]
    tied = np.maximum(aa, 1e-300)
    slope = np.maximum(by - ab * ay / tied, 0) ** 2 / np.maximum(bb - ab**2 / tied, 1e-12)
    rough = np.sqrt(np.maximum(yy - ay**2 / tied - slope, 1e-10) / n)
    sigma = rough * np.exp(np.linspace(-3, 5, _SIGMAS) / np.sqrt(n))

    weight = sigma**-2
    on_a = 1 + aa * weight
    on_b = 1 + bb * weight - (ab * weight) ** 2 / on_a
    b_mean = (by - ab * ay * weight / on_a) * weight / on_b
    positive = log_ndtr(b_mean * np.sqrt(on_b))
    fitted = (ay * weight) ** 2 / on_a + b_mean**2 * on_b
    log_p = positive - (n - 1) * np.log(sigma)
    log_p -= (np.log(on_a * on_b) + yy * weight - fitted + sigma**2) / 2
    below = np.exp(log_p - log_p.max(axis=1, keepdims=True)).cumsum(axis=1)

    lattice = (np.outer([89, 1, 64], np.arange(_DRAWS)) % _DRAWS + 0.5) / _DRAWS
    cell = ((below / below[:, -1:])[:, None, :] < lattice[0][:, None]).sum(axis=-1)
    weight, on_a, on_b, b_mean, positive = (
        np.take_along_axis(v, cell, axis=1) for v in (weight, on_a, on_b, b_mean, positive)
    )
    beta = b_mean - ndtri_exp(np.log(lattice[1]) + positive) / np.sqrt(on_b)
    log_a = (ay - ab * beta) * weight / on_a + ndtri(lattice[2]) / np.sqrt(on_a)
    return mean + sd * log_a, np.maximum(beta, 1e-12) * scale[:, None]


def ricker_smsy(log_productivity: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """Smsy = u / beta (fish), where u - log(1 - u) = log productivity; or 0 if that is negative."""
    a = np.maximum(log_productivity, 0)
    v = a / 2  # Newton's steps on v = -log(1 - u) are ten times as fast as Lambert's W
    for _ in range(4):
        left = np.exp(-v)
        v -= (1 - left + v - a) / (1 + left)
    return -np.expm1(-v) / beta
