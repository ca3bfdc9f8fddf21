"""One look for every chart, and one name and format for every column."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from salmonbook._support import prose
from salmonbook._support.prose import about, words

MIME = "application/vnd.vegalite.v5+json"
# Okabe and Ito's colours, which colour-blind readers can tell apart, on white or on near-black.
COLOURS = ["#2f8fd0", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#8c8c8c", "#b8a800", "#7fc9f2"]
DASHES = [[], [7, 3], [2, 2], [9, 3, 2, 3], [4, 4], [12, 3], [1, 4], [6, 2, 1, 2]]
GREY = "#858585"
# Where the values are themselves the names of colours.
SIGNALS = {"red": "#c4302b", "amber": "#e69f00", "green": "#009e73", "data deficient": GREY}

_CONFIG = {
    "background": "transparent",
    "view": {"stroke": None},
    "range": {"category": COLOURS},
    "axis": {
        "labelFontSize": 12,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "tickCount": 5,
        "labelOverlap": True,
        "labelSeparation": 6,
    },
    "legend": {
        "orient": "bottom",
        "labelFontSize": 12,
        "titleFontSize": 12,
        "labelLimit": 260,
        "titleLimit": 300,
        "symbolStrokeWidth": 2,
    },
    "header": {"labelFontSize": 13, "labelFontWeight": "bold", "labelPadding": 4},
    "title": {"anchor": "start", "fontSize": 14},
}

_COUNT, _SHARE, _YEAR = ",.3~r", ".0%", "d"
_LABELS = {
    "brood_year": ("Brood year", _YEAR),
    "return_year": ("Return year", _YEAR),
    "year": ("Year", _YEAR),
    "week": ("Week of the season", "d"),
    "broods": ("Broods", "d"),
    "values": ("Values", ",d"),
    "spawners": ("Spawners (fish)", _COUNT),
    "recruits": ("Recruits (fish)", _COUNT),
    "run": ("Run (fish)", _COUNT),
    "catch": ("Catch (fish a year)", _COUNT),
    "median_catch": ("Median catch (fish a year)", ",.2~r"),
    "escapement_goal": ("Escapement goal (spawners)", ",.4~r"),
    "productivity": ("Productivity (recruits per spawner)", _COUNT),
    "exploitation_rate": ("Exploitation rate (% of run)", _SHARE),
    "survival": ("Marine survival (%)", ".2~%"),
    "probability": ("Probability (%)", _SHARE),
    "p_low_catch": ("Years of low catch (%)", _SHARE),
    "p_low_spawners": ("Years of low spawners (%)", _SHARE),
    "residual": ("Residual (log of observed / predicted)", ".2~f"),
    "smax": ("Smax (spawners)", _COUNT),
    "seq": ("Seq (spawners)", _COUNT),
    "smsy": ("Smsy (spawners)", _COUNT),
    "sgen": ("Sgen (spawners)", _COUNT),
    "umsy": ("Umsy (% of run)", _SHARE),
    "sigma": ("Sigma (sd of log recruits)", ".2f"),
    "p5": ("5th percentile", _COUNT),
    "p95": ("95th percentile", _COUNT),
    "p10": ("10th percentile", _SHARE),
    "p90": ("90th percentile", _SHARE),
    "r_hat": ("R-hat", ".3f"),
    "ess_bulk": ("Effective sample size", ",.2r"),
    "divergences": ("Divergences", "d"),
    "dic": ("DIC", ".1f"),
    "pd": ("pD", ".1f"),
    "looic": ("LOO score", ".1f"),
    "looic_se": ("Its standard error", ".1f"),
    "behind": ("Behind the best", ".1f"),
    "as_good": ("As good as the best", _COUNT),
    "passed": ("Passed its diagnostics", _COUNT),
    "generational_mean": ("A generation's mean spawners", _COUNT),
    "long_trend": ("Long-term trend (% of the mean)", ",.0f"),
    "percent_change": ("Change in three generations (%)", ",.0f"),
    "pareto_k": ("Largest Pareto k", ".2f"),
}
CODED = ("model", "outcome", "objective", "rule")


def label(column: str, labels: Mapping[str, Any] | None = None) -> tuple[str, str]:
    """A column's title and its d3 number format."""
    title, form = _LABELS.get(column, (words(str(column)), _COUNT))
    given = (labels or {}).get(column, title)
    return (given, form) if isinstance(given, str) else given


def tidy(table: Any) -> pd.DataFrame:
    """A labelled array gets a column for each dimension."""
    return table if isinstance(table, pd.DataFrame) else table.to_dataframe().reset_index()


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the library's own names in words. A stock's name is never touched."""
    coded = [column for column in CODED if column in table]
    return table.assign(**{c: table[c].map(words, na_action="ignore") for c in coded})


def html_table(table: pd.DataFrame, caption: str, labels: Mapping[str, Any] | None) -> str:
    columns = [label(name, labels) for name in table]
    numeric = [pd.api.types.is_numeric_dtype(table[n]) and table[n].dtype != bool for n in table]
    rows = [
        [_cell(value, form) for value, (_, form) in zip(row, columns, strict=True)]
        for row in readable(table).astype(object).itertuples(index=False)
    ]
    return prose.table([title for title, _ in columns], rows, caption, numeric)


def _cell(value: Any, form: str) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str) or pd.isna(value):
        return value if isinstance(value, str) else ""
    if form.endswith("r") or np.isinf(value):
        return about(value, int(form.strip(",.~r")) if form.endswith("r") else 2)
    return format(round(value) if form.endswith("d") else value, form.replace("~", ""))


def values(table: pd.DataFrame) -> dict[str, Any]:
    """Inline data, with no more digits than a chart can show."""

    def short(value: Any) -> Any:
        if isinstance(value, float):
            value = float(f"{value:.5g}")
            return int(value) if value.is_integer() and abs(value) < 1e15 else value
        return value

    rows = json.loads(table.to_json(orient="records", double_precision=15))
    return {"values": [{k: short(v) for k, v in row.items() if v is not None} for row in rows]}


def specification(chart: Any, caption: str) -> dict[str, Any]:
    """The chart as Vega-Lite, with its caption and its alternative text."""
    spec = chart.to_dict(validate=False)
    spec["$schema"] = "https://vega.github.io/schema/vega-lite/v5.json"
    spec["config"] = _CONFIG
    spec["usermeta"] = {**spec.get("usermeta", {}), "caption": caption}
    spec["description"] = f"{spec.get('title', 'Chart')}. {spec.get('description', '')} {caption}"
    return spec
