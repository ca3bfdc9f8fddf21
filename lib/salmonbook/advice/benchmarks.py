"""Conservation benchmarks: the total escapement, and the harvest rate, at which parts are each likely to be safe."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import minimize
from scipy.special import expit, logit

from salmonbook.errors import InputError

__all__ = ["highest_rate", "logistic_benchmark", "subpopulation_benchmarks"]

# The share of a unit's subpopulations that must reach the threshold, for each objective.
_OBJECTIVES = {"short_term": 0.5, "long_term": 1}
ROUNDING = 1e-12  # by which a geometric mean can fall short of the counts that make it


def highest_rate(chances: xr.DataArray, probability: float) -> xr.DataArray:
    """The highest `exploitation_rate` at which an objective's chance is at least `probability`.

    `chances` has that dimension, and any others stay. It is NaN where no rate would do.
    """
    rates = chances["exploitation_rate"]
    return rates.where(chances >= probability).max("exploitation_rate")


def logistic_benchmark(
    total: pd.Series, met: pd.Series, probability: float = 0.95
) -> tuple[float, str]:
    """The total escapement (fish) at which an objective is met with `probability`, and its method.

    Fits logit P(met) = a + b total by maximum likelihood, and returns (logit(probability) - a) / b.
    Where the regression has no answer, the method says so. If successes and failures do not
    overlap, the benchmark is the smallest total that succeeded; if none did, or success does not
    rise with the total, it is NaN.
    """
    if not 0 < probability < 1:
        raise InputError(f"The probability is {probability:g}. Give a fraction such as 0.95.")
    totals = np.asarray(total, dtype=float)
    succeeded = np.asarray(met, dtype=bool)
    successes = totals[succeeded]
    failures = totals[~succeeded]
    if len(successes) == 0:
        return np.nan, "never met"
    if len(failures) == 0 or failures.max() <= successes.min():
        return successes.min(), "smallest total that met it"
    if successes.mean() <= failures.mean():
        return np.nan, "does not rise with escapement"

    return Logistic.fitted(totals, succeeded).total_for(probability), "logistic regression"


@dataclass(frozen=True)
class Logistic:
    """logit P(met) = (total - midpoint) / scale, with all three in fish."""

    midpoint: float
    scale: float

    @classmethod
    def fitted(cls, totals: np.ndarray, met: np.ndarray) -> "Logistic":
        """By maximum likelihood."""
        # In standard units, the optimizer works alike for hundreds of fish and for millions.
        mean = totals.mean()
        sd = totals.std()
        intercept, slope = _logistic_regression((totals - mean) / sd, met)
        return cls(midpoint=mean - sd * intercept / slope, scale=sd / slope)

    def chance(self, totals: np.ndarray) -> np.ndarray:
        return expit((totals - self.midpoint) / self.scale)

    def total_for(self, probability: float) -> float:
        return self.midpoint + self.scale * logit(probability)


def _logistic_regression(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The most likely a and b in logit P(y) = a + b x.

    With z = a + b x, -log likelihood = sum(log(1 + exp(z)) - y z), whose slope in each z is P(y) - y.
    """
    design = np.column_stack([np.ones_like(x), x])

    def loss_and_gradient(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        z = design @ coefficients
        loss = (np.logaddexp(0, z) - y * z).sum()
        gradient = design.T @ (expit(z) - y)
        return loss, gradient

    return minimize(loss_and_gradient, np.zeros(2), jac=True, tol=1e-9).x


class _Row(NamedTuple):
    """A row of `subpopulation_benchmarks`."""

    stock: str
    objective: str
    benchmark: float
    method: str
    years: int


def subpopulation_benchmarks(
    spawners: pd.DataFrame, threshold: float = 1000, probability: float = 0.95, years: int = 3
) -> pd.DataFrame:
    """Each unit's `short_term` and `long_term` benchmark (fish), and those of `all` units together.

    `spawners` has `stock`, `subpopulation`, `return_year` and `spawners`. The short-term objective
    is that at least half of a unit's subpopulations reach `threshold`, and the long-term one that
    all do; both are judged on geometric means over `years` calendar years. A unit with one
    subpopulation has the threshold itself as its benchmark.
    """
    counts = spawners.pivot(
        index="return_year", columns=["stock", "subpopulation"], values="spawners"
    )
    counts = counts.reindex(range(counts.index.min(), counts.index.max() + 1))
    units = list(dict.fromkeys(counts.columns.get_level_values("stock")))

    # In each year, the share of each unit's subpopulations that are safe. For all, it is the lowest.
    means = _geometric_means(counts, years)
    is_safe = (means >= threshold * (1 - ROUNDING)).astype(float).where(means.notna())
    share_safe = pd.DataFrame({unit: is_safe[unit].mean(axis=1, skipna=False) for unit in units})
    share_safe["all"] = share_safe.min(axis=1, skipna=False)

    totals = pd.DataFrame({unit: counts[unit].sum(axis=1, skipna=False) for unit in units})
    totals["all"] = totals.sum(axis=1, skipna=False)
    totals = _geometric_means(totals, years)

    rows = []
    for unit in share_safe:
        known = share_safe[unit].notna()
        for objective, share_needed in _OBJECTIVES.items():
            met = share_safe[unit][known] >= share_needed
            benchmark, method = logistic_benchmark(totals[unit][known], met, probability)
            if unit != "all" and len(counts[unit].columns) == 1:
                benchmark = threshold
                method = "one subpopulation"
            rows.append(_Row(unit, objective, benchmark, method, years=known.sum()))
    return pd.DataFrame(rows)


def _geometric_means(fish: pd.DataFrame, years: int) -> pd.DataFrame:
    """Over each year and those just before it."""
    return fish.rolling(years).apply(np.prod, raw=True) ** (1 / years)
