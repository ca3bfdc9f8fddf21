"""The closed-loop trials of an assessment, in words and a chart."""

from typing import Any

import numpy as np
import pandas as pd

from salmonbook import charts
from salmonbook._support.prose import percent
from salmonbook.advice import Assessment
from salmonbook.advice.findings import Findings

TITLE = "Each rule, with what managers really know"
CASES = {
    "run_known": "Run known exactly",
    "forecast": "Forecast error",
    "reviewed": "Reviews, exact counts",
    "miscounted": "Reviews, counting error",
    "decline_known": "Decline, met at once",
    "decline_stale": "Decline, stale rule",
    "decline_reviewed": "Decline, with reviews",
}
_BRIEF = {"fixed_escapement": "Goal", "goal_range": "Range", "fixed_rate": "Rate"}
TRIAL_LABELS = {
    "catch": ("Typical mean catch (fish a year)", ",.2~r"),
    "risk": ("Years below Sgen (%)", ".0%"),
    "closed": ("Years with no fishery (%)", ".0%"),
}
LABELS = TRIAL_LABELS | {"lost": ("Catch lost (%)", ".0%")}


def table(trials: pd.DataFrame) -> pd.DataFrame:
    named = trials.replace({"case": CASES, "compared_with": CASES}).sort_values(
        "rule", kind="stable"
    )
    named["lost"] = named["lost"].round(2) + 0  # with no minus before a zero
    return named[["rule", "case", "catch", "risk", "closed", "lost", "compared_with"]]


def _effect(lost: float) -> str:
    if abs(lost) < 0.02:
        return "changes the catch by under 2%"
    return f"{'costs' if lost > 0 else 'adds'} {percent(abs(lost))}"


def figure(assessment: Assessment, found: Findings, trials: pd.DataFrame) -> tuple[Any, str]:
    own = trials[trials["stock"] == found.stock]
    lost = own.query("rule == 'fixed_escapement'").set_index("case")["lost"]
    sd = own["forecast_error"].iloc[0]
    source = "as in its past forecasts" if own["error_tested"].iloc[0] else "assumed"
    stale = (
        "After the decline the stock may not replace itself, so no goal would suit it."
        if np.isnan(lost["decline_stale"])
        else f"After the decline, a stale goal {_effect(lost['decline_stale'])}."
    )
    chart = charts.heatmap(
        table(own)[["rule", "case", "catch"]].replace({"rule": _BRIEF}),
        "rule",
        "case",
        "catch",
        "The catch, with what managers really know",
        domain=(0, own["catch"].max()),
        labels=LABELS,
    )
    return chart, (
        f"With Smsy as the goal, forecast error (a log sd of {sd:.2f}, {source}) {_effect(lost['forecast'])}. "
        f"Where the goal is reviewed, counting error {_effect(lost['miscounted'])}. {stale} "
        "A rule can also gain catch by running the stock down, so weigh its years below Sgen."
    )
