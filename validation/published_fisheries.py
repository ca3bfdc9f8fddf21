"""Our mixed-stock results beside two published analyses. Their inputs are not ours to ship."""

from pathlib import Path

import numpy as np
import pandas as pd
from agencies import FOLDER

import salmonbook as sb
from salmonbook.advice.mixed_stock import tradeoff

KUSKOKWIM = {
    "catch": 34_900,
    "exploitation_rate": 0.46,
    "spawners": 41_600,
    "overfished": 0.62,
    "lost": 0.23,
}
INTERIOR_FRASER = {0.5: 21_190, 0.66: 23_289, 0.9: 28_145, 0.99: 35_737}
INTERIOR_FRASER_SGEN = {
    "Middle Fraser": 1576,
    "Fraser Canyon": 266,
    "Lower Thompson": 1841,
    "North Thompson": 2409,
    "South Thompson": 2365,
}


def kuskokwim(folder: Path) -> dict[str, float]:
    """Medians at each draw's largest catch, from published draws of Umsy and Smsy. No fit of ours enters."""
    draws = pd.read_csv(folder / "kuskokwim_13_stock_draws.csv")
    fishery = tradeoff.Fishery(draws["draw"].nunique())
    for _, stock in draws.sort_values("draw").groupby("stock"):
        umsy = stock["umsy"].to_numpy()
        ricker = {
            "productivity": np.exp(umsy) / (1 - umsy),
            "beta": umsy / stock["smsy"].to_numpy(),
        }
        fishery.add(tradeoff.of_stock(sb.ricker, ricker))
    at_peak = tradeoff.at_largest_catch(fishery.outcome)
    return {quantity: float(np.median(values)) for quantity, values in at_peak.items()}


def interior_fraser(folder: Path) -> pd.DataFrame:
    """The limits, from escapements alone and the published medians of Sgen."""
    table = folder / "interior_fraser_unit_spawners.csv"
    return sb.assess_mixed_stock(table, benchmarks=INTERIOR_FRASER_SGEN).limits


def table() -> pd.DataFrame:
    rows = []
    ours = kuskokwim(FOLDER)
    for quantity, published in KUSKOKWIM.items():
        form = ",.0f" if published > 1 else ".0%"
        name = f"Kuskokwim, at the largest catch: {quantity.replace('_', ' ')}"
        rows.append([name, format(published, form), format(ours[quantity], form), ""])
    for limit in interior_fraser(FOLDER).itertuples():
        name = f"Interior Fraser, limit for a chance of {limit.probability:.0%}"
        published = f"{INTERIOR_FRASER[limit.probability]:,}"
        interval = f"{round(limit.p5, -2):,.0f} to {round(limit.p95, -2):,.0f}"
        rows.append([name, published, f"{limit.spawners:,.0f}", interval])
    return pd.DataFrame(rows, columns=["quantity", "published", "ours", "our 90% interval"])
