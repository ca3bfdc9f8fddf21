"""Independent draws from a Ricker posterior, with no sampler and nothing to compile.

Given the residuals' covariance, log(R / S) = log productivity - beta S + covariates is a linear
regression with normal priors, cut off at beta = 0. Its marginal likelihood has a closed form, so
the one or two covariance parameters are drawn from a fine grid, and the rest from normals.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from salmonbook.curves import ricker
from salmonbook.models import likelihood
from salmonbook.models.spec import Model
from salmonbook.priors import HalfNormal, LogNormal, Normal, Uniform

_FAMILIES = {
    "productivity": LogNormal,
    "beta": HalfNormal,
    "sigma": HalfNormal,
    "phi": Uniform,
    "walk_sd": HalfNormal,
}


def applies(model: Model) -> bool:
    families = _FAMILIES | dict.fromkeys(model.covariates, Normal)
    return (
        (model.curve, model.error) == (ricker, "lognormal")
        and all(type(prior) is families.get(name) for name, prior in model.priors.items())
        and getattr(model.priors["productivity"], "upper", None) is None
        and not any(c._weights or c.prior_at is not None for c in model.covariates.values())
    )


def sample(
    model: Model, data: Mapping[str, np.ndarray], draws: int, seed: int
) -> dict[str, np.ndarray]:
    priors: dict[str, Any] = dict(model.priors)
    rng = np.random.default_rng(seed)
    years, spawners = data["year"][0], data["spawners"][0]

    # Each coefficient is in units of its prior's sd, which makes the algebra free of scale.
    names = ["beta", "productivity", *model.covariates]
    means = np.concatenate(
        [[0], priors["productivity"].log_mean, *(priors[n].mean for n in names[2:])]
    )
    sds = np.concatenate(
        [priors["beta"].scale, priors["productivity"].log_sd, *(priors[n].sd for n in names[2:])]
    )
    design = np.column_stack(
        [-spawners, np.ones_like(spawners), *(data[f"{n}_x0"][0] for n in names[2:])]
    )
    response = data["log_recruits"][0] - np.log(spawners) - design @ means
    columns = np.column_stack([design * sds, response])

    # The covariance is sigma^2 times a matrix that depends on one number, u.
    fitted = columns[:, :-1] @ np.linalg.lstsq(columns[:, :-1], response)[0]
    rough = max(np.std(response - fitted), 1e-4)
    walk = model.residuals == "random_walk"
    log_sigma = np.linspace(np.log(rough / (1000 if walk else 40)), np.log(max(20 * rough, 4)), 400)
    if model.residuals == "ar1":
        edges = np.linspace(max(priors["phi"].lower[0], -1), min(priors["phi"].upper[0], 1), 201)
        u = (edges[1:] + edges[:-1]) / 2
    else:
        u = np.linspace(-8, 7, 151) if walk else np.zeros(1)  # for a walk, log(walk_sd / sigma)
    unit = {"sigma": np.ones_like(u), "phi": u, "walk_sd": np.exp(u)}
    whitened = [
        likelihood.whiten(matrix, columns)
        for matrix in likelihood.covariance(model.residuals, years, years[-1] + 1, unit)
    ]
    products = np.array([w.T @ w for w, _ in whitened])
    log_determinant = np.array([d for _, d in whitened])[:, None]

    sigma = np.exp(log_sigma)
    size, basis = np.linalg.eigh(products[:, :-1, :-1])
    pull = np.einsum("uij,ui->uj", basis, products[:, :-1, -1])[:, None] / sigma[:, None] ** 2
    precision = 1 + size.clip(0)[:, None] / sigma[:, None] ** 2
    beta_axis = basis[:, None, 0]
    beta_mean = (beta_axis * pull / precision).sum(axis=-1)
    beta_sd = np.sqrt((beta_axis**2 / precision).sum(axis=-1))
    positive = log_ndtr(beta_mean / beta_sd)
    log_weight = positive - len(years) * log_sigma - log_determinant / 2
    log_weight -= (np.log(precision) - pull**2 / precision).sum(axis=-1) / 2
    log_weight -= products[:, -1, -1, None] / sigma**2 / 2
    log_weight += log_sigma - (sigma / priors["sigma"].scale) ** 2 / 2
    if walk:
        walk_sd = np.exp(u)[:, None] * sigma
        log_weight += np.log(walk_sd) - (walk_sd / priors["walk_sd"].scale) ** 2 / 2

    weight = np.exp(log_weight - log_weight.max())
    cell = np.unravel_index(
        rng.choice(weight.size, draws, p=weight.ravel() / weight.sum()), weight.shape
    )
    axes = (
        pull[cell] / precision[cell]
        + rng.standard_normal((draws, len(names))) / precision[cell] ** 0.5
    )
    coefficients = np.einsum("dij,dj->di", basis[cell[0]], axes)
    # Move beta to a draw above zero, and the others along their regression on it.
    beta = beta_mean[cell] - beta_sd[cell] * ndtri_exp(np.log(rng.random(draws)) + positive[cell])
    with_beta = np.einsum("dij,dj->di", basis[cell[0]], basis[cell[0], 0] / precision[cell])
    coefficients += with_beta / with_beta[:, :1] * (beta - coefficients[:, 0])[:, None]

    def within(grid: np.ndarray, index: np.ndarray) -> np.ndarray:
        return grid[index] + (grid[1] - grid[0]) * rng.uniform(-0.5, 0.5, draws)

    values = dict(zip(names, (means + sds * coefficients).T, strict=True))
    values["productivity"] = np.exp(values["productivity"])
    values["sigma"] = np.exp(within(log_sigma, cell[1]))
    if model.residuals == "ar1":
        values["phi"] = within(u, cell[0])
    if walk:
        values["walk_sd"] = values["sigma"] * np.exp(within(u, cell[0]))
    return {name: values[name][:, None] for name in model.priors}
