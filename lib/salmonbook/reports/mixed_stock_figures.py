"""A fishery's charts, each with a caption that says what to notice."""

import numpy as np
import pandas as pd

from salmonbook import charts
from salmonbook._support.prose import about, in_units, percent
from salmonbook._support.refusals import no_such
from salmonbook.advice.mixed_stock import MixedStockAssessment
from salmonbook.advice.mixed_stock.limits import Basis
from salmonbook.advice.mixed_stock.members import Period
from salmonbook.advice.mixed_stock.outlook import Outlook
from salmonbook.advice.mixed_stock.result import findings_of
from salmonbook.charts.theme import COUNT, SHARE
from salmonbook.reports.figure import Figure

_RATE = {"exploitation_rate": ("Common exploitation rate (% of run)", SHARE)}
_MOST_STOCKS = 40  # in a chart with a row for each


def figures(fishery: MixedStockAssessment, *names: str) -> list[Figure]:
    """The named figures. Those that do not apply to this fishery are left out."""
    for name in names:
        if name not in _FIGURES:
            raise no_such("figure of a fishery", name, _FIGURES)
    drawn = [_FIGURES[name](fishery) for name in names]
    return [figure for figure in drawn if figure]


def _fish(fishery: MixedStockAssessment) -> str:
    return f"{in_units(findings_of(fishery).stocks[0].record.unit)} fish".strip()


def _tradeoff(fishery: MixedStockAssessment, period: Period = Period.LONG_RUN) -> Figure | None:
    """The total catch beside the shares of stocks that are overfished and lost."""
    outlook = findings_of(fishery).outlooks.get(period)
    if outlook is None:
        return None
    umsy = outlook.stocks["umsy"].iloc[0]
    marks = {"Weakest's Umsy": umsy} if umsy > 0 else {}
    caption = f"{_first_to_go(outlook)} Lines are medians at equilibrium, in their 90% bands."
    if not outlook.peak:
        title = f"Weak stocks, at {period.words} productivity"
        return Figure(_harm(outlook, title, marks), f"{caption} The catches cannot be added.")

    catch = charts.lines(
        outlook.by_rate("catch").reset_index(),
        "exploitation_rate",
        "catch",
        "Total catch",
        marks=marks,
        labels={**_RATE, "catch": (f"Catch ({_fish(fishery)} a year)", ".3~s")},
    )
    harm = _harm(outlook, "Stocks overfished, and lost", marks)
    title = f"Catch against weak stocks, at {period.words} productivity"
    return Figure(charts.panels([catch, harm], title), caption)


def _first_to_go(outlook: Outlook) -> str:
    """The weakest stock, and the catch that it costs to protect it."""
    weakest = outlook.stocks.iloc[0]
    if weakest["umsy"] == 0:
        return f"{weakest['stock']} probably cannot replace itself, even with no fishing."
    sentence = f"{weakest['stock']} is overfished above {percent(weakest['umsy'])} (dashed line)."
    cost = outlook.catch_given_up(min(weakest["umsy"], outlook.best_rate))
    if cost and len(outlook.stocks) > 1:
        sentence += (
            f" It is the first to be. The catch peaks at {percent(outlook.best_rate)}, and to protect "
            f"that stock gives up {percent(max(cost.median, 0))} of it."
        )
    return sentence


def _harm(outlook: Outlook, title: str, marks: dict[str, float]) -> charts.Chart:
    shares = [outlook.by_rate(name).assign(outcome=name) for name in ("overfished", "lost")]
    return charts.lines(
        pd.concat(shares).reset_index(),
        "exploitation_rate",
        "share",
        title,
        color="outcome",
        marks=marks,
        labels={**_RATE, "share": ("Share of the stocks (%)", SHARE), "outcome": ""},
    )


def _tradeoff_recent(fishery: MixedStockAssessment) -> Figure | None:
    return _tradeoff(fishery, Period.RECENT)


def _stocks(fishery: MixedStockAssessment) -> Figure | None:
    """Each stock's Umsy in both periods, the weakest first."""
    table = fishery.by_stock
    weakest = table["stock"].unique()[:_MOST_STOCKS]
    if len(weakest) < 2:
        return None
    table = table[table["stock"].isin(weakest)]
    table = table.rename(columns={"umsy": "median", "umsy_p5": "p5", "umsy_p95": "p95"})
    best_rate = findings_of(fishery).outlooks[Period.LONG_RUN].best_rate
    chart = charts.intervals(
        table,
        "stock",
        "umsy",
        "The rate above which each stock is overfished",
        color="productivity",
        marks={"Largest total catch": best_rate} if np.isfinite(best_rate) else None,
        labels={"productivity": "Productivity"},
    )
    caption = (
        "The weakest in the long run come first, with 90% intervals. Where these overlap, the order is in doubt. "
        "A Umsy of 0 means that the stock cannot replace itself."
    )
    if len(weakest) < len(fishery.stocks) - len(fishery.unknown):
        caption += f" Only the {len(weakest)} weakest are shown."
    return Figure(chart, caption)


def _through_time(fishery: MixedStockAssessment) -> Figure | None:
    """The simulated chance that every stock is above its benchmark, at each rate."""
    findings = findings_of(fishery)
    if not findings.outlooks:
        return None
    chances = []
    for period, outlook in findings.outlooks.items():
        by_rate = outlook.by_rate("above_benchmark")["mean"].rename("probability")
        chances.append(by_rate.reset_index().assign(productivity=period.words))
    probability = findings.options.probability
    chart = charts.lines(
        pd.concat(chances),
        "exploitation_rate",
        "probability",
        "How often every stock is above its lower benchmark",
        color="productivity",
        levels={"Objective": probability},
        labels={**_RATE, "probability": "Simulated years (%)", "productivity": "Productivity"},
    )
    caption = (
        f"Over {findings.options.years} years from the last counts. A rate meets the objective where its line is "
        f"at or above {percent(probability)}."
    )
    return Figure(chart, caption)


def _status(fishery: MixedStockAssessment) -> Figure | None:
    """Each stock's last generation as a multiple of its benchmark, the lowest first."""
    findings = findings_of(fishery)
    rows = []
    for status in findings.statuses:
        if not status.why_unknown:
            ratios = status.spawners / findings.benchmarks[status.stock].draws
            p5, p95 = np.quantile(ratios, [0.05, 0.95], method="nearest")
            rows.append([status.stock, p5, status.spawners / status.benchmark, p95])
    if not rows:
        return None
    table = pd.DataFrame(rows, columns=["stock", "p5", "median", "p95"]).sort_values("median")
    # A draw that cannot replace itself has a ratio of 0, which no log scale can show.
    table["p5"] = table["p5"].where(table["p5"] > 0, min(table["median"].min(), 1) / 10)
    chart = charts.intervals(
        table.head(_MOST_STOCKS),
        "stock",
        "ratio",
        "Each stock's last generation, against its lower benchmark",
        marks={"Benchmark": 1},
        log=True,
        labels={"ratio": "Spawners / benchmark"},
    )
    caption = "A stock to the left of 1 is below its benchmark. A line is the 90% interval that doubt about Sgen gives."
    if len(table) < len(findings.statuses):
        caption += f" Not shown, as unknown: {len(findings.statuses) - len(table)}."
    return Figure(chart, caption)


def _limit(fishery: MixedStockAssessment) -> Figure | None:
    """Whether every stock met its benchmark in each year, against that year's total."""
    limit = findings_of(fishery).limit
    if limit.years.empty:
        return None
    years = limit.years.assign(probability=limit.years["met"].astype(float)).drop(columns="met")
    caption = "Each dot is a year, at 100% if every stock that has a benchmark was above it."
    curve = None
    marks = None
    if limit.basis is Basis.REGRESSION:
        assert limit.regression
        totals = np.linspace(0, years["total"].max(), 80)
        curve = pd.DataFrame({"total": totals, "probability": limit.regression.chance(totals)})
        even_odds = limit.table["spawners"].iloc[0]
        marks = {"Limit for 50%": even_odds} if even_odds <= totals[-1] else None
        caption += f" The line is the logistic regression. The limit for an even chance is {about(even_odds)}."
    else:
        caption += f" No line is fitted, since {limit.basis.value}."
    chart = charts.lines(
        curve,
        "total",
        "probability",
        "A limit for the total of spawners",
        points=years,
        marks=marks,
        labels={
            "total": (f"Total spawners ({_fish(fishery)})", COUNT),
            "probability": "Chance that all are above (%)",
        },
    )
    return Figure(chart, caption)


_FIGURES = {
    "tradeoff": _tradeoff,
    "tradeoff_recent": _tradeoff_recent,
    "stocks": _stocks,
    "through_time": _through_time,
    "status": _status,
    "limit": _limit,
}
