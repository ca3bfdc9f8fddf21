"""What the report of a mixed-stock fishery says, and the tables that it shares with the chapter."""

from pathlib import Path

import pandas as pd

from salmonbook.advice.mixed_stock import MixedStockAssessment, wording
from salmonbook.advice.mixed_stock.members import Period
from salmonbook.advice.mixed_stock.result import findings_of
from salmonbook.charts.theme import SHARE
from salmonbook.publish.document import Document
from salmonbook.reports import shell
from salmonbook.reports.mixed_stock_figures import figures
from salmonbook.reports.table import LabelledTable

_ROUND = ",.2r"


def write(fishery: MixedStockAssessment, path: Path) -> None:
    """The headline and the trade-off first; then the reasons, each stock, and the methods."""
    stocks = fishery.stocks
    subject = stocks[0] if len(stocks) == 1 else f"{len(stocks)} stocks"
    page = Document(f"One fishery on {subject}")
    answer = wording.answer(findings_of(fishery))
    page.say(answer.headline, lead=True)
    page.figures(figures(fishery, "tradeoff"))
    page.lists(answer, level=2)

    if findings_of(fishery).outlooks:
        page.heading("Rate by rate")
        page.figures(figures(fishery, "through_time", "tradeoff_recent"))
        page.table(*by_rate(fishery), data=fishery.table.query("stock == ''"))
        page.heading("Stock by stock")
        page.figures(figures(fishery, "stocks"))
        page.table(*by_stock(fishery), data=fishery.by_stock)
    page.heading("Status, and a limit for the total")
    page.figures(figures(fishery, "status"))
    page.table(*status(fishery), data=fishery.status)
    page.figures(figures(fishery, "limit"))
    if fishery.limits["p5"].notna().any():
        page.table(*limits(fishery), data=fishery.limits)
    shell.finish(page, fishery.methods.split("\n\n"), fishery.remarks, path)


def by_rate(fishery: MixedStockAssessment) -> LabelledTable:
    """The whole fishery at rates of 0 to 80%, in steps of 10 points."""
    columns = {}
    for period, outlook in findings_of(fishery).outlooks.items():
        for quantity in ("catch", "overfished", "lost"):
            columns[quantity + period.value] = outlook.by_rate(quantity)["median"]
        columns["above_benchmark" + period.value] = outlook.by_rate("above_benchmark")["mean"]
    table = pd.DataFrame(columns).iloc[:81:10].dropna(axis=1, how="all")
    labels = {
        "exploitation_rate": ("Rate", SHARE),
        "catch": ("Catch a year", _ROUND),
        "overfished": ("Stocks overfished", SHARE),
        "lost": ("Stocks lost", SHARE),
        "above_benchmark": ("Years with all above", SHARE),
        "catch_recent": ("Recent: catch", _ROUND),
        "overfished_recent": ("Recent: overfished", SHARE),
        "lost_recent": ("Recent: lost", SHARE),
        "above_benchmark_recent": ("Recent: all above", SHARE),
    }
    caption = "Each rate's medians, at long-run and at recent productivity"
    return LabelledTable(table.reset_index(), caption, labels)


def by_stock(fishery: MixedStockAssessment) -> LabelledTable:
    """The known stocks, the weakest in the long run first."""
    table = fishery.by_stock.set_index("stock")
    long_run = table[table["productivity"] == Period.LONG_RUN.words]
    recent = table[table["productivity"] == Period.RECENT.words]
    shown = long_run[["umsy", "chance_weakest", "lost_at", "catch_given_up", "highest_rate"]]
    shown = shown.assign(umsy_recent=recent["umsy"], highest_rate_recent=recent["highest_rate"])
    labels = {
        "umsy": ("Umsy", SHARE),
        "chance_weakest": ("Chance that it is the weakest", SHARE),
        "lost_at": ("Probably lost from", SHARE),
        "catch_given_up": ("Catch given up at its Umsy", SHARE),
        "highest_rate": ("Highest rate for its benchmark", SHARE),
        "umsy_recent": ("Recent: Umsy", SHARE),
        "highest_rate_recent": ("Recent: highest rate", SHARE),
    }
    caption = "Each stock by itself. A highest rate is blank where even no fishing falls short"
    return LabelledTable(shown.reset_index(), caption, labels)


def status(fishery: MixedStockAssessment) -> LabelledTable:
    """Each stock against its lower benchmark. A chance from draws is never shown as 0 or 1."""
    benchmarks = findings_of(fishery).benchmarks
    table = fishery.status.drop(columns="rapid_status")
    is_from_draws = table["stock"].map(
        lambda name: name in benchmarks and not benchmarks[name].is_users
    )
    table.loc[is_from_draws, "above"] = table["above"].clip(1e-9, 1 - 1e-9)
    if not table["why_unknown"].any():
        table = table.drop(columns="why_unknown")
    labels = {
        "spawners": ("Generation's mean spawners", ",.3r"),
        "benchmark": ("Lower benchmark", ",.3r"),
        "above": ("Chance of being above it", SHARE),
        "why_unknown": "Why that is unknown",
    }
    return LabelledTable(table, "Each stock's status", labels)


def limits(fishery: MixedStockAssessment) -> LabelledTable:
    """The limit for the total at each chance, with its interval."""
    labels = {
        "probability": ("Chance that every stock is above", SHARE),
        "spawners": ("Total spawners", _ROUND),
        "p5": ("5th percentile", _ROUND),
        "p95": ("95th percentile", _ROUND),
    }
    table = fishery.limits.drop(columns="basis")
    return LabelledTable(table, "The limit for the total of spawners", labels)
