"""Conservation benchmarks: the total escapement at which a unit's parts are each likely to be safe."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit

from salmonbook.errors import InputError

__all__ = ["logistic_benchmark", "subpopulation_benchmarks"]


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
    x, y = np.asarray(total, dtype=float), np.asarray(met, dtype=bool)
    if not y.any():
        return np.nan, "never met"
    if y.all() or x[~y].max() <= x[y].min():
        return x[y].min(), "smallest total that met it"
    if x[y].mean() <= x[~y].mean():
        return np.nan, "does not rise with escapement"
    design = np.column_stack([np.ones_like(x), (x - x.mean()) / x.std()])

    def deviance(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        linear = design @ coefficients
        return (np.logaddexp(0, linear) - y * linear).sum(), design.T @ (expit(linear) - y)

    a, b = minimize(deviance, np.zeros(2), jac=True, tol=1e-9).x
    return x.mean() + x.std() * (logit(probability) - a) / b, "logistic regression"


def subpopulation_benchmarks(
    spawners: pd.DataFrame, threshold: float = 1000, probability: float = 0.95, years: int = 3
) -> pd.DataFrame:
    """Each unit's `short_term` and `long_term` benchmark (fish), and those of `all` units together.

    `spawners` has `stock`, `subpopulation`, `return_year` and `spawners`. The short-term objective
    is that at least half of a unit's subpopulations reach `threshold`, and the long-term one that
    all do; both are judged on geometric means over `years` calendar years. A unit with one
    subpopulation has the threshold itself as its benchmark.
    """
    wide = spawners.pivot(
        index="return_year", columns=["stock", "subpopulation"], values="spawners"
    )
    wide = wide.reindex(range(wide.index.min(), wide.index.max() + 1))

    def smoothed(table: pd.DataFrame) -> pd.DataFrame:
        return table.rolling(years).apply(np.prod, raw=True) ** (1 / years)

    means = smoothed(wide)
    safe = (means >= threshold * (1 - 1e-12)).astype(float).where(means.notna())
    units = list(dict.fromkeys(wide.columns.get_level_values("stock")))
    share = pd.DataFrame({unit: safe[unit].mean(axis=1, skipna=False) for unit in units})
    totals = pd.DataFrame({unit: wide[unit].sum(axis=1, skipna=False) for unit in units})
    share["all"], totals["all"] = share.min(axis=1, skipna=False), totals.sum(axis=1, skipna=False)
    totals, rows = smoothed(totals), []
    for unit in share:
        known = share[unit].notna()
        for objective, needed in (("short_term", 0.5), ("long_term", 1)):
            value, method = logistic_benchmark(
                totals[unit][known], share[unit][known] >= needed, probability
            )
            if unit != "all" and wide[unit].shape[1] == 1:
                value, method = threshold, "one subpopulation"
            rows.append((unit, objective, value, method, known.sum()))
    return pd.DataFrame(rows, columns=["stock", "objective", "benchmark", "method", "years"])
