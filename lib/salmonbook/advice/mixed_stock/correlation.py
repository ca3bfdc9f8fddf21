"""How far stocks share their good and bad years, from residuals whose years may overlap only in part."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize

FEWEST_YEARS = 8  # that two stocks must share, for a correlation of their own
_LITTLE_WEIGHT = 0.1  # in years, for a pair that has none


@dataclass(frozen=True)
class Correlations:
    """Matrices by stock and stock.

    Attributes:
        fitted: The correlations of the residuals.
        shared_years: The brood years in which both stocks have a residual.
    """

    fitted: np.ndarray
    shared_years: np.ndarray

    @property
    def mean(self) -> float:
        """Over all pairs of stocks, or NaN if there is only one stock."""
        pairs = np.triu_indices(len(self.fitted), k=1)
        return float(self.fitted[pairs].mean()) if len(self.fitted) > 1 else np.nan

    @property
    def assumed_pairs(self) -> int:
        """How many pairs share too few years for a correlation of their own."""
        return int(np.triu(self.shared_years < FEWEST_YEARS, k=1).sum())

    def of_shocks(self, phi: np.ndarray) -> np.ndarray:
        """The correlations that AR(1) shocks need, for the residuals to have the fitted ones.

        corr(residuals) = corr(shocks) sqrt((1 - phi_i^2) (1 - phi_j^2)) / (1 - phi_i phi_j),
        which is averaged over the trials. `phi` is by stock and trial.
        """
        fresh = np.sqrt(1 - phi**2)
        kept = [(fresh * fresh[i] / (1 - phi * phi[i])).mean(axis=1) for i in range(len(phi))]
        needed = np.clip(self.fitted / np.array(kept), -1, 1)
        return _nearest_possible(needed, np.maximum(self.shared_years, _LITTLE_WEIGHT))

    @property
    def of_mean_residuals(self) -> np.ndarray:
        """Those of the stocks' mean residuals, and so of the errors in their curves' heights.

        With n_i broods, of which n_ij are shared, that is corr(residuals) n_ij / sqrt(n_i n_j).
        """
        broods = np.diag(self.shared_years)
        return self.fitted * self.shared_years / np.sqrt(np.outer(broods, broods))


def of(residuals: pd.DataFrame) -> Correlations:
    """From residuals by brood year (rows) and stock (columns), with NaN where there is no brood.

    Each pair's correlation is over the years that it shares. A pair with too few takes the mean of
    the others. Correlations from different years can contradict each other, so the result is the
    nearest set that is possible, with each pair weighed by its years.
    """
    is_known = residuals.notna().to_numpy(float)
    shared_years = is_known.T @ is_known
    pairwise = residuals.corr(min_periods=FEWEST_YEARS).to_numpy(copy=True)
    np.fill_diagonal(pairwise, np.nan)
    is_measured = np.isfinite(pairwise)
    usual = pairwise[is_measured].mean() if is_measured.any() else 0

    target = np.where(is_measured, pairwise, usual)
    np.fill_diagonal(target, 1)
    weights = np.where(is_measured, shared_years, _LITTLE_WEIGHT)
    return Correlations(_nearest_possible(target, weights), shared_years)


def normals(
    correlation: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Standard normals of this shape for each stock, with the stocks first and so correlated."""
    independent = rng.standard_normal((len(correlation), *shape))
    return np.tensordot(_root(correlation, floor=0), independent, axes=1)


def _root(matrix: np.ndarray, floor: float) -> np.ndarray:
    """The symmetric square root, with each eigenvalue raised to at least `floor`."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, floor)) @ vectors.T


def _nearest_possible(target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The correlation matrix C that makes sum(weights (C - target)^2) least.

    Any C = L L' whose rows of L have length 1 is a correlation matrix, so the search is over L.
    """
    if np.linalg.eigvalsh(target).min() >= 0:
        return target

    def unit_rows(flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = flat.reshape(target.shape)
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        return rows / lengths, lengths

    def loss_and_gradient(flat: np.ndarray) -> tuple[float, np.ndarray]:
        rows, lengths = unit_rows(flat)
        misses = rows @ rows.T - target
        slope = 4 * (weights * misses) @ rows
        along_rows = rows * (slope * rows).sum(axis=1, keepdims=True)  # which changes no angle
        return (weights * misses**2).sum(), ((slope - along_rows) / lengths).ravel()

    start = _root(target, floor=0.01).ravel()
    best = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B").x
    rows, _ = unit_rows(best)
    return rows @ rows.T
