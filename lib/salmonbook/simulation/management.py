"""What managers know, as against what is true: a forecast of the run, and counts from which they set goals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook.errors import InputError
from salmonbook.models import many
from salmonbook.models.curves import FAILING
from salmonbook.simulation.layout import Layout, Setting, check, labelled

_FEWEST_BROODS = 10
_AT_ONCE = 500  # fits, so that their draws stay in the cache


@dataclass(frozen=True)
class Management:
    """A closed loop for `simulate`. The rule sets its rate on a forecast, and that rate meets the true run.

    At a review, each trial refits `fit`'s default Ricker model to its own finished broods, and the
    goal becomes the median Smsy. Catches and ages are known exactly. With under 10 broods, or over
    a 25% chance that the stock cannot replace itself, the goal stays. The simulation's result then
    has each year's `goal`, which is empty until the first is set.

    Args:
        forecast_error: The sd of log(forecast / run), by group and year.
        escapement_cv: The CV of the count of spawners, whose log has the variance log(1 + CV^2).
        every: The years between reviews, if there are any. The rule must have a goal.
        record: The broods known at the start: `stock`, `brood_year`, `spawners` and `recruits` (fish).
        window: Refit only this many of the last brood years.
    """

    forecast_error: Setting = 0
    escapement_cv: Setting = 0
    every: int | None = None
    record: pd.DataFrame | None = None
    window: int | None = None

    def __post_init__(self) -> None:
        check("forecast error", self.forecast_error)
        check("CV of the escapement", self.escapement_cv)
        if self.every is None:
            if labelled(self.escapement_cv).any() or self.window or self.record is not None:
                raise InputError(
                    "Counts matter only when the goal is set again. Give `every`, such as 5."
                )
        elif self.every < 1 or self.every % 1 or (self.window or _FEWEST_BROODS) < _FEWEST_BROODS:
            raise InputError(
                f"Review every 1 or more whole years, with a window of {_FEWEST_BROODS} or more."
            )


class Managers:
    """What all blocks share."""

    def __init__(
        self,
        plan: Management,
        layout: Layout,
        stocks: list[str],
        groups: list[str],
        years: range,
        oldest: int,
        seed: int,
    ) -> None:
        def errors(sd: xr.DataArray, stream: int, unit: str, labels: list[str]) -> xr.DataArray:
            z = np.random.default_rng([seed, stream]).standard_normal(
                (len(years), len(labels), layout.trials)
            )
            shocks = xr.DataArray(z, {"year": years, unit: labels}, ("year", unit, "trial"))
            return np.exp(shocks * sd)  # type: ignore[return-value]

        self.plan, self.oldest, self.years = plan, oldest, len(years)
        forecasts = errors(labelled(plan.forecast_error, "group"), 7, "group", groups)
        counts = errors(np.log1p(labelled(plan.escapement_cv) ** 2) ** 0.5, 8, "stock", stocks)  # type: ignore[arg-type]
        self.forecasts = layout.grid("forecast error", forecasts, "group", groups, years)
        self.counts = layout.grid("CV of the escapement", counts, "stock", stocks, years)
        self.record = np.empty((2, 0, len(stocks)))
        if (record := plan.record) is not None:
            record = record if "stock" in record else record.assign(stock=stocks[0])
            for name in set(stocks) - set(record["stock"]):
                raise InputError(f"The record has no broods of {name}. Add them.")
            # Later broods are still at sea, and are simulated.
            past = range(record["brood_year"].min(), years.start - oldest)
            wide = (
                record.pivot(index="brood_year", columns="stock", values=v)
                for v in ("spawners", "recruits")
            )
            self.record = np.array(
                [fish.reindex(index=past, columns=stocks) for fish in wide], float
            )


class Books:
    """One block's counts and goals. Arrays are by year or brood, and then by scenario, stock and trial."""

    def __init__(
        self, managers: Managers, scenarios: slice, trials: slice, shape: tuple[int, ...]
    ) -> None:
        self.plan, self.oldest = managers.plan, managers.oldest
        self.forecasts = managers.forecasts.block(scenarios, trials)
        self.goal: np.ndarray | None = None
        if not self.plan.every:
            return
        self.counts, self.first = managers.counts.block(scenarios, trials), managers.record.shape[1]
        self.seen = np.zeros((2, self.first + self.oldest + managers.years, *shape))
        self.seen[:, : self.first] = managers.record[:, :, None, :, None]
        self.goals = np.full((managers.years, *shape), np.nan)
        self.miscount = np.ones(
            (self.oldest + managers.years, *shape)
        )  # the counted run over the true one
        self.shares: list[np.ndarray] = []

    def note_brood(self, brood: int, recruits: np.ndarray, shares: np.ndarray) -> None:
        self.seen[1, self.first + brood] = recruits
        self.shares.append(shares)

    def note_spawners(self, brood: int, spawners: np.ndarray, run: np.ndarray | None) -> None:
        counted = spawners if run is None else spawners * self.counts[brood - self.oldest]
        self.seen[0, self.first + brood] = counted
        if run is not None:
            self.miscount[brood] += (counted - spawners) / np.maximum(run, 1e-300)

    def review(self, year: int, ages: np.ndarray) -> None:
        """Before the season. The brood that came home last year is now finished."""
        if year:
            seen = (
                share * self.miscount[year - 1 + age]
                for age, share in zip(ages, self.shares[year - 1], strict=True)
            )
            self.seen[1, self.first + year - 1] *= sum(seen)
            self.goals[year] = self.goals[year - 1]
        if year and year % (self.plan.every or 1) == 0:
            known = self.seen[:, : self.first + year][:, -(self.plan.window or 0) :]
            spawners, recruits = known.reshape(*known.shape[:2], -1)
            goals = self.goals[year].reshape(-1)
            for part in (slice(n, n + _AT_ONCE) for n in range(0, len(goals), _AT_ONCE)):
                log_a, beta = many.ricker_draws(spawners[:, part], recruits[:, part])
                enough = ((spawners[:, part] > 0) & (recruits[:, part] > 0)).sum(
                    axis=0
                ) >= _FEWEST_BROODS
                smsy = np.median(many.ricker_smsy(log_a, beta), axis=1)
                goals[part] = np.where(
                    enough & ((log_a <= 0).mean(axis=1) <= FAILING), smsy, goals[part]
                )
            self.goal = self.goals[year]
