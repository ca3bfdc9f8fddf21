"""Catch against overfishing, once a common exploitation rate U has had its full effect.

In each draw, a stock settles at the spawners S (fish) that solve (1 - U) R(S) = S, and gives the
catch S U / (1 - U). It is overfished if U is above its Umsy, and lost if S is 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from salmonbook.advice import equilibrium
from salmonbook.models.curves import Curve

RATES = np.arange(96) / 100


@dataclass(frozen=True)
class Outcome:
    """What each of `RATES` (rows) leads to in each draw (columns).

    For one stock, `overfished` and `lost` are true or false. For a fishery they are shares of its stocks.
    """

    catch: np.ndarray
    spawners: np.ndarray
    overfished: np.ndarray
    lost: np.ndarray


def of_stock(curve: Curve, parameters: Mapping[str, np.ndarray]) -> Outcome:
    """From draws of one stock's curve. One that cannot replace itself is overfished and lost at any rate."""
    rates = RATES[:, np.newaxis]
    spawners = equilibrium.spawners_at_rate(curve, parameters, rates)
    points = equilibrium.solve(curve, parameters)
    lost = spawners == 0
    return Outcome(
        catch=spawners * rates / (1 - rates),
        spawners=spawners,
        overfished=(rates > points.umsy) | lost,
        lost=lost,
    )


def rate_that_loses(stock: Outcome) -> float:
    """The lowest of `RATES` at which a stock is lost in half of its draws, or NaN if there is none."""
    is_probably_lost = stock.lost.mean(axis=1) >= 0.5
    return float(RATES[is_probably_lost][0]) if is_probably_lost.any() else np.nan


class Fishery:
    """The stocks' outcomes, added up as they come, so that only one stock's are held at a time."""

    def __init__(self, draws: int) -> None:
        shape = (len(RATES), draws)
        self._stocks = 0
        self._catch = np.zeros(shape)
        self._spawners = np.zeros(shape)
        self._overfished = np.zeros(shape)
        self._lost = np.zeros(shape)

    def add(self, stock: Outcome, share_of_years: float = 1) -> None:
        """The totals are means over the years, so a stock that runs in half of them adds half its fish."""
        self._stocks += 1
        self._catch += share_of_years * stock.catch
        self._spawners += share_of_years * stock.spawners
        self._overfished += stock.overfished
        self._lost += stock.lost

    @property
    def outcome(self) -> Outcome:
        return Outcome(
            catch=self._catch,
            spawners=self._spawners,
            overfished=self._overfished / self._stocks,
            lost=self._lost / self._stocks,
        )


def at_largest_catch(fishery: Outcome) -> dict[str, np.ndarray]:
    """Draws of the `exploitation_rate` that gives the largest total catch, and of each quantity at it."""
    best = fishery.catch.argmax(axis=0)
    each_draw = np.arange(len(best))
    at_best = {name: values[best, each_draw] for name, values in vars(fishery).items()}
    return {"exploitation_rate": RATES[best], **at_best}
