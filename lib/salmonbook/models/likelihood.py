"""Residuals and likelihoods of posterior draws, in NumPy. Time runs by calendar year."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import solve_triangular

from salmonbook.models.spec import Model

Values = Mapping[str, np.ndarray]


def normal(deviation: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return -0.5 * (np.log(2 * np.pi * variance) + deviation**2 / variance)


def walk_covariance(years: np.ndarray, anchor: float) -> np.ndarray:
    """Covariance of a unit random walk that is tied to zero in the year `anchor`."""
    away = np.abs(years - anchor)
    return (away[:, None] + away - np.abs(years[:, None] - years)) / 2


def covariance(residuals: str, years: np.ndarray, anchor: float, values: Values) -> np.ndarray:
    """Covariance of one stock's log residuals, for each draw."""
    variance = values["sigma"][:, None, None] ** 2
    if residuals == "ar1":
        phi, gaps = values["phi"][:, None], np.abs(years[:, None] - years).astype(int)
        return variance * (phi ** np.arange(gaps.max() + 1) / (1 - phi**2))[:, gaps]
    noise = variance * np.eye(len(years))
    if residuals == "random_walk":
        return noise + values["walk_sd"][:, None, None] ** 2 * walk_covariance(years, anchor)
    return noise


def pointwise(
    model: Model, values: Values, data: Values, anchor: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Log densities of log recruits, by draw and observation: given earlier years, and given all others.

    The first kind sums to the likelihood. The second is what leaving one year out needs. They are
    the same when residuals are independent.
    """
    observed = data["observed"] > 0
    predicted = model.log_recruits(values, data)
    residual, variance = data["log_recruits"] - predicted, values["sigma"][..., None] ** 2
    if model.error == "normal":
        deviation = np.exp(data["log_recruits"]) - np.exp(predicted)
        density = (normal(deviation, variance) + data["log_recruits"])[:, observed]
        return density, density
    if model.residuals == "independent":
        density = normal(residual, variance)[:, observed]
        return density, density
    sequential, conditional = np.zeros_like(residual), np.zeros_like(residual)
    for stock, seen in enumerate(observed):
        years = data["year"][stock, seen]
        for start in range(0, len(residual) * seen.any(), 500):
            part = slice(start, start + 500)
            own = {
                name: value[part, min(stock, value.shape[1] - 1)] for name, value in values.items()
            }
            root = np.linalg.cholesky(
                covariance(model.residuals, years, anchor or years[-1] + 1, own)
            )
            whiten = np.linalg.inv(root)
            white = np.einsum("dij,dj->di", whiten, residual[part, stock][:, seen])
            sd = np.einsum("dii->di", root)
            sequential[part, stock, : len(years)] = normal(white * sd, sd**2)
            precision = (whiten**2).sum(axis=1)
            pull = np.einsum("dij,di->dj", whiten, white)
            conditional[part, stock, : len(years)] = normal(pull / precision, 1 / precision)
    return sequential[:, observed], conditional[:, observed]


def whiten(matrix: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, float]:
    """Columns made independent under a covariance, and the log of its determinant."""
    root = np.linalg.cholesky(matrix)
    return solve_triangular(root, columns, lower=True), 2 * np.log(np.diag(root)).sum()


def walk_draws(
    years: np.ndarray, residual: np.ndarray, values: Values, rng: np.random.Generator
) -> np.ndarray:
    """Draws of log(productivity in each year / that of the year after the last), given the residuals."""
    size, basis = np.linalg.eigh(walk_covariance(years, years[-1] + 1))
    walk = values["walk_sd"][:, None] ** 2 * size.clip(0)
    share = walk / (walk + values["sigma"][:, None] ** 2)
    spread = np.sqrt(walk * (1 - share))
    return (share * (residual @ basis) + spread * rng.standard_normal(walk.shape)) @ basis.T
