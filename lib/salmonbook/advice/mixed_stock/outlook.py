"""What each common rate leads to under one period's productivity, reduced from draws to tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook.advice.benchmarks import highest_rate
from salmonbook.advice.draws import Estimate, statistics
from salmonbook.advice.mixed_stock import tradeoff
from salmonbook.advice.mixed_stock.members import DRAWS, Member, Period
from salmonbook.advice.mixed_stock.tradeoff import RATES, Outcome

WHOLE = ""  # in the column `stock`, the whole fishery
COLUMNS = ["exploitation_rate", "stock", "quantity", "mean", "p5", "median", "p95"]
QUANTITIES = ("catch", "spawners", "overfished", "lost", "above_benchmark")
_FISH = ("catch", "spawners")


@dataclass(frozen=True)
class Outlook:
    """One period's results.

    Attributes:
        table: With `COLUMNS`, and each of `QUANTITIES` under its plain name.
        stocks: A row for each stock, the weakest first, as in `MixedStockAssessment.by_stock`.
        peak: Each quantity at each draw's largest total catch. It is empty if catches cannot be added.
        catch: Draws of the total catch at each rate, or None if catches cannot be added.
    """

    table: pd.DataFrame
    stocks: pd.DataFrame
    peak: dict[str, Estimate]
    catch: np.ndarray | None

    def by_rate(self, quantity: str, stock: str = WHOLE) -> pd.DataFrame:
        """The `mean`, `p5`, `median` and `p95` of one quantity, by `exploitation_rate`."""
        rows = self.table[(self.table["stock"] == stock) & (self.table["quantity"] == quantity)]
        return rows.set_index("exploitation_rate").drop(columns=["stock", "quantity"])

    def at(self, rate: float, quantity: str, stock: str = WHOLE) -> pd.Series:
        """The same, at one of `RATES`."""
        return self.by_rate(quantity, stock).iloc[_place_of(rate)]

    def highest_rate(self, probability: float, stock: str = WHOLE) -> float:
        """That at which the stock, or every stock at once, is above its benchmark so often; or NaN."""
        return _highest_rate(self.by_rate("above_benchmark", stock)["mean"].to_numpy(), probability)

    @property
    def best_rate(self) -> float:
        """The median of the rate that gives the largest total catch, or NaN if catches cannot be added."""
        return self.peak["exploitation_rate"].median if self.peak else np.nan

    def catch_given_up(self, rate: float) -> Estimate | None:
        """The share of the catch at `best_rate` that is lost at this rate, where there is such a catch."""
        if self.catch is None or not self.best_rate > 0:
            return None
        at_best = self.catch[_place_of(self.best_rate)]
        has_catch = at_best > 0
        return _estimate(1 - self.catch[_place_of(rate), has_catch] / at_best[has_catch])


def of(
    members: Sequence[Member],
    period: Period,
    simulated: Iterable[np.ndarray],
    can_add: bool,
    probability: float,
) -> Outlook:
    """`simulated` has, for each stock, whether it is above its benchmark by rate, year and trial."""
    fishery = tradeoff.Fishery(DRAWS)
    all_above = np.array(True)
    tables = []
    own_limits = []
    lost_at = []
    for member, is_above in zip(members, simulated, strict=True):
        draws = member.draws[period]
        outcome = tradeoff.of_stock(draws.curve, draws.steady)
        fishery.add(outcome, member.share_of_years)
        all_above = all_above & is_above
        tables += _rows(member.name, outcome, is_above)
        lost_at.append(tradeoff.rate_that_loses(outcome))
        own_limits.append(_highest_rate(is_above.mean(axis=(1, 2)), probability))

    whole = fishery.outcome
    table = pd.concat([*_rows(WHOLE, whole, all_above), *tables], ignore_index=True)
    stocks = _each_stock(members, period).assign(lost_at=lost_at, highest_rate=own_limits)
    stocks = stocks.sort_values(["umsy", "chance_weakest"], ascending=[True, False])
    if not can_add:
        is_a_sum = (table["stock"] == WHOLE) & table["quantity"].isin(_FISH)
        table.loc[is_a_sum, ["mean", "p5", "median", "p95"]] = np.nan
        return Outlook(table, stocks, peak={}, catch=None)
    peak = {name: _estimate(draws) for name, draws in tradeoff.at_largest_catch(whole).items()}
    return Outlook(table, stocks, peak, whole.catch)


def _rows(stock: str, outcome: Outcome, is_above: np.ndarray) -> list[pd.DataFrame]:
    """A table for each quantity. `above_benchmark` is each trial's share of the years."""
    quantities = {**vars(outcome), "above_benchmark": is_above.mean(axis=1)}
    tables = []
    for quantity, draws in quantities.items():
        labels = {"exploitation_rate": RATES, "stock": stock, "quantity": quantity}
        tables.append(pd.DataFrame(labels | statistics(draws.astype(float)))[COLUMNS])
    return tables


def _each_stock(members: Sequence[Member], period: Period) -> pd.DataFrame:
    """Each stock's Umsy, and the chance that no stock has a lower Umsy."""
    umsy = []
    for member in members:
        points = member.draws[period].points
        umsy.append(np.where(points.cannot_replace, 0, points.umsy))
    by_stock_and_draw = np.array(umsy)
    is_weakest = by_stock_and_draw == by_stock_and_draw.min(axis=0)
    summary = statistics(by_stock_and_draw)
    columns = {
        "stock": [member.name for member in members],
        "umsy": summary["median"],
        "umsy_p5": summary["p5"],
        "umsy_p95": summary["p95"],
        "chance_weakest": (is_weakest / is_weakest.sum(axis=0)).mean(axis=1),  # ties are shared
    }
    return pd.DataFrame(columns)


def _place_of(rate: float) -> int:
    return int(abs(RATES - rate).argmin())


def _highest_rate(chances: np.ndarray, probability: float) -> float:
    return float(highest_rate(xr.DataArray(chances, {"exploitation_rate": RATES}), probability))


def _estimate(draws: np.ndarray) -> Estimate:
    summary = statistics(draws[np.newaxis])
    return Estimate(p5=summary["p5"][0], median=summary["median"][0], p95=summary["p95"][0])
