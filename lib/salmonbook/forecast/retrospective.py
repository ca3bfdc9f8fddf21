"""Each method's forecast of every year, their ensemble, and what their past errors say."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from salmonbook.forecast.history import History
from salmonbook.forecast.methods import HALF_LIFE, METHODS, RECENT, Known

NAMES = [*METHODS, "ensemble"]
SHOWN = 15  # past years
FEWEST_ERRORS, _MOST_ERRORS = 5, 30


@dataclass(frozen=True)
class Errors:
    """Past log errors. Each counts as often too high as too low, since so few cannot show a skew."""

    values: np.ndarray

    @classmethod
    def of(cls, observed: np.ndarray, forecast: np.ndarray) -> "Errors":
        errors = np.log(observed / forecast)
        return cls(errors[np.isfinite(errors)][-_MOST_ERRORS:])

    def _ranks(self) -> tuple[np.ndarray, np.ndarray]:
        """A new error is smaller than the k-th smallest of n with the chance k / (n + 1)."""
        sizes = np.append(0, np.sort(abs(self.values)))
        return sizes, np.arange(len(sizes)) / len(sizes)

    @property
    def factor(self) -> float:
        """The 80% interval runs from the forecast over this, to the forecast times this."""
        sizes, chances = self._ranks()
        enough = len(self.values) >= FEWEST_ERRORS
        return float(np.exp(np.interp(0.8, chances, sizes))) if enough else np.nan

    def chance_over(self, ratio: float) -> float:
        """The chance that the run is at least `ratio` times the forecast."""
        within = np.interp(abs(np.log(ratio)), *self._ranks())
        return np.nan if np.isnan(self.factor) else (1 - np.sign(np.log(ratio)) * within) / 2


def weights(errors: np.ndarray, available: np.ndarray) -> np.ndarray:
    """1 / MSE^2, from log errors by year and method. Two years of average skill stand in for a short record."""
    fading = 0.5 ** (np.arange(len(errors))[::-1] / HALF_LIFE)
    squares, years = fading @ np.nan_to_num(errors**2), fading @ np.isfinite(errors)
    average = squares.sum() / max(years.sum(), 1) + 1e-9
    skill = available * ((years + 2) / (squares + 2 * average)) ** 2
    return skill / skill.sum()


@dataclass(frozen=True)
class Retrospective:
    """By year, of which the last is still to come; then by method, or by age."""

    stock: str
    known: Known
    years: np.ndarray
    observed: np.ndarray
    forecasts: np.ndarray
    weights: np.ndarray  # the last year's
    observed_by_age: np.ndarray
    by_age: np.ndarray  # the ensemble's
    last_row: int  # the table's last year with any fish

    def errors(self, method: int = -1, year: int = -1) -> Errors:
        return Errors.of(self.observed[:year], self.forecasts[:year, method])

    @property
    def median(self) -> float:
        return float(self.forecasts[-1, -1])

    @property
    def sd(self) -> float:
        """The ensemble's root mean square log error."""
        errors = self.errors().values[-SHOWN:]
        return float(np.sqrt(np.mean(errors**2))) if len(errors) >= FEWEST_ERRORS else np.nan

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [
            (self.stock, self.years[t], name, fish / wide, fish, fish * wide, self.observed[t])
            for t in range(len(self.years))[-SHOWN - 1 :]
            for n, name in enumerate(NAMES)
            if np.isfinite(fish := self.forecasts[t, n])
            for wide in [self.errors(n, t).factor]
        ]
        names = ["stock", "return_year", "method", "p10", "median", "p90", "observed"]
        return pd.DataFrame(rows, columns=names)

    def ages(self) -> pd.DataFrame:
        floor = 0.01 * self.forecasts[:, -1:]  # an age may have no fish
        seen, expected, rows = self.observed_by_age + floor, self.by_age + floor, []
        for n, age in enumerate(self.known.ages):
            wide = Errors.of(seen[:-1, n], expected[:-1, n]).factor
            ends = np.maximum(expected[-1, n] * wide ** np.array([-1, 0, 1]) - floor[-1], 0)
            rows.append((self.stock, self.years[-1], age, ends[0], self.by_age[-1, n], ends[2]))
        names = ["stock", "return_year", "age", "p10", "median", "p90"]
        return pd.DataFrame(rows if self.known.history.kind == "runs" else [], columns=names)

    def skill(self) -> pd.DataFrame:
        past = self.table.assign(
            error=lambda t: abs(np.log(t["observed"] / t["median"])),
            held=lambda t: (
                t["observed"]
                .between(t["p10"], t["p90"])
                .astype(float)
                .where(t["p10"].notna() & t["observed"].notna())
            ),
        )
        scores = past.groupby(["stock", "method"], sort=False).agg(
            years=("error", "count"), error=("error", "mean"), held=("held", "mean")
        )
        scores = scores.reset_index()
        return scores.assign(
            weight=scores["method"].map(dict(zip(METHODS, self.weights, strict=True)))
        )


def of(stock: str, history: History) -> Retrospective | None:
    """Nothing, if there are under five runs."""
    counted = history.years[np.isfinite(history.runs())]
    if len(counted) < RECENT:
        return None
    coming = counted[-1] + history.step
    final = Known.of(history.before(coming))
    years, observed, forecasts, seen, by_age = (list[Any]() for _ in range(5))

    def on_final_ages(known: Known, fish: np.ndarray) -> np.ndarray:
        return (final.ages[:, None] == known.ages) @ fish

    for year in [*counted[RECENT:], coming]:
        known, after = Known.of(history.before(year)), Known.of(history.before(year + 1))
        made = [method(known) for method in METHODS.values()]
        totals = np.array([np.nan if fish is None else fish[-1] for fish in made])
        if np.isnan(totals[0]) or (year < coming and np.isnan(after.runs[-1])):
            continue
        past = np.reshape(forecasts, (-1, len(NAMES)))[:, :-1]
        shares = weights(np.log(np.array(observed)[:, None] / past), np.isfinite(totals))
        ensemble = np.exp(shares @ np.nan_to_num(np.log(totals)))
        ages = sum(
            w * fish[:-1] / fish[-1]
            for w, fish in zip(shares, made, strict=True)
            if fish is not None
        )
        years.append(year)
        forecasts.append([*totals, ensemble])
        by_age.append(on_final_ages(known, ages * ensemble))
        observed.append(after.runs[-1] if year < coming else np.nan)
        seen.append(on_final_ages(after, after.fish[-1]))
    if not years or years[-1] != coming:
        return None
    last_row = int(
        history.years[(history.spawners > 0) | (history.fish > 0).any(axis=1)].max(initial=0)
    )
    past_years, runs, tried = np.array(years), np.array(observed), np.array(forecasts)
    return Retrospective(
        stock, final, past_years, runs, tried, shares, np.array(seen), np.array(by_age), last_row
    )
