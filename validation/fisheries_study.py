"""Whether `assess_mixed_stock` finds the trade-off of simulated fisheries whose curves are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import lambertw

import salmonbook as sb

FISHERIES = 60
RATES = (0.2, 0.4, 0.5, 0.6)
AGES = {3: 0.2, 4: 0.5, 5: 0.3}
WARM_UP = 30
SEED = 5


@dataclass(frozen=True)
class Fishery:
    """Simulated broods, and each stock's true Ricker curve."""

    broods: pd.DataFrame
    log_productivity: np.ndarray
    smax: np.ndarray

    def truth(self, rate: float) -> dict[str, float]:
        """The total catch at equilibrium, and the shares of stocks that are overfished and lost."""
        spawners = np.maximum(self.log_productivity + np.log(1 - rate), 0) * self.smax
        umsy = 1 - lambertw(np.exp(1 - self.log_productivity)).real
        return {
            "catch": spawners.sum() * rate / (1 - rate),
            "overfished": np.mean(rate > umsy),
            "lost": np.mean(spawners == 0),
        }


def simulated(
    rng: np.random.Generator,
    stocks: int = 8,
    broods: int = 45,
    sigma: float = 0.4,
    phi: float = 0.2,
    correlation: float = 0.3,
) -> Fishery:
    """Stocks that come from their own recruits, under one rate that varies about 35%. A plain loop makes them."""
    log_productivity = rng.uniform(0.7, 2.1, stocks)
    smax = np.exp(rng.uniform(np.log(2000), np.log(20_000), stocks))
    years = WARM_UP + broods
    spawners = np.tile(smax / 2, (years, 1))
    recruits = np.zeros((years, stocks))
    luck = np.zeros(stocks)
    for year in range(years):
        if year >= max(AGES):
            run = sum(share * recruits[year - age] for age, share in AGES.items())
            spawners[year] = run * (1 - rng.beta(2.1, 3.9))
        shared = np.sqrt(correlation) * rng.normal()
        own = np.sqrt(1 - correlation) * rng.normal(size=stocks)
        luck = phi * luck + sigma * (shared + own)
        recruits[year] = spawners[year] * np.exp(log_productivity - spawners[year] / smax + luck)
    table = pd.DataFrame(
        {
            "stock": np.repeat([f"Simulated {n + 1}" for n in range(stocks)], broods),
            "brood_year": np.tile(1970 + np.arange(broods), stocks),
            "spawners": spawners[-broods:].T.ravel(),
            "recruits": recruits[-broods:].T.ravel(),
        }
    )
    return Fishery(table, log_productivity, smax)


def errors(fishery: Fishery) -> pd.DataFrame:
    """For each rate and quantity, the median's `error`, and whether the 90% interval `held` the truth.

    The catch's error is a fraction of the truth, and the others are in stocks.
    """
    table = sb.assess_mixed_stock(fishery.broods, trials=10, years=4).table
    whole = table[table["stock"] == ""].set_index(["quantity", "exploitation_rate"])
    rows = []
    for rate in RATES:
        for quantity, truth in fishery.truth(rate).items():
            estimate = whole.loc[quantity, rate]
            error = (estimate["median"] - truth) * len(fishery.smax)
            if quantity == "catch":
                error = estimate["median"] / truth - 1
            held = estimate["p5"] <= truth <= estimate["p95"]
            rows.append({"rate": rate, "quantity": quantity, "error": error, "held": held})
    return pd.DataFrame(rows)


def table() -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    results = pd.concat(errors(simulated(rng)) for _ in range(FISHERIES))
    rows = []
    for rate, at_rate in results.groupby("rate"):
        catch = at_rate[at_rate["quantity"] == "catch"]
        overfished = at_rate[at_rate["quantity"] == "overfished"]
        lost = at_rate[at_rate["quantity"] == "lost"]
        assert abs(catch["error"].median()) <= 0.12
        rows.append(
            {
                "rate": f"{rate:.0%}",
                "catch: median error": f"{catch['error'].median():+.0%}",
                "catch: within 12%": f"{(catch['error'].abs() <= 0.12).mean():.0%}",
                "catch: interval holds": f"{catch['held'].mean():.0%}",
                "overfished: within one stock": f"{(overfished['error'].abs() < 1.01).mean():.0%}",
                "overfished: interval holds": f"{overfished['held'].mean():.0%}",
                "lost: within one stock": f"{(lost['error'].abs() < 1.01).mean():.0%}",
                "lost: interval holds": f"{lost['held'].mean():.0%}",
            }
        )
    return pd.DataFrame(rows)
