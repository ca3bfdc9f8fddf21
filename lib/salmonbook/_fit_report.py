"""What `salmonbook fit` prints."""

import textwrap
from collections.abc import Iterator

import pandas as pd

from salmonbook._text import about, percent
from salmonbook.models import Fit

_ROWS = {
    "productivity": "Productivity (recruits per spawner)",
    "smsy": "Smsy (spawners for the most catch)",
    "umsy": "Umsy (share of the run caught there)",
    "sgen": "Sgen (spawners that rebuild to Smsy)",
    "smax": "Smax (spawners for the most recruits)",
    "seq": "Seq (spawners with no fishing)",
    "sigma": "Sigma (sd of log recruits)",
    "phi": "Phi (residual carried a year on)",
    "walk_sd": "Yearly drift of log productivity",
    "gamma": "Gamma (effect of the covariate)",
}
_GOALS = ("smsy", "umsy", "sgen", "smax", "seq")


def concerns(checks: pd.DataFrame) -> Iterator[str]:
    for row in checks[checks["verdict"] != "ok"].itertuples():
        yield f"{row.stock}: {row.verdict.upper()}. {row.message}"


def lines(fit: Fit, estimates: pd.DataFrame, checks: pd.DataFrame) -> Iterator[str]:
    for stock, broods in fit.broods.groupby("stock", sort=False):
        years = broods["brood_year"]
        yield f"{stock}: {fit.name}, {len(years)} broods from {years.min()} to {years.max()}\n"
        own = estimates[estimates["stock"].isin([stock, "all"])].set_index("quantity")
        found = checks[(checks["stock"] == stock) & (checks["verdict"] != "ok")]
        no_goal = (found["verdict"] == "no goal").any()
        yield f"  {'':38}{'median':>12}   90% interval"
        for quantity, label in _ROWS.items():
            if quantity in own.index and not (no_goal and quantity in _GOALS):
                show = percent if quantity == "umsy" else about
                low, median, high = map(show, own.loc[quantity, ["p5", "median", "p95"]])
                yield f"  {label:38}{median:>12}   {low} to {high}"
        yield ""
        if no_goal:
            yield "  These data cannot support a goal, so no reference point is shown."
        for row in found.itertuples():
            text = f"{row.verdict.upper()}. {row.message}"
            yield textwrap.fill(text, 96, initial_indent="  ", subsequent_indent="    ")
        yield ""
