"""One look for every chart, and one name and format for every column."""

import datetime
import functools
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import altair as alt
import numpy as np
import pandas as pd
import xarray as xr

from salmonbook._support import prose
from salmonbook._support.prose import about, percent, words

Table: TypeAlias = pd.DataFrame | xr.Dataset | xr.DataArray
Labels = Mapping[str, str | Sequence[str]] | None  # a column's title, or its (title, format)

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

# Number formats, as d3 writes them.
COUNT = ",.3~r"  # three significant digits
SHARE = ".0%"
YEAR = "d"
DAY = "day"  # no format of d3's: an axis of `day_number`s, which is labelled with dates
_LABELS = {
    "brood_year": ("Brood year", YEAR),
    "return_year": ("Return year", YEAR),
    "year": ("Year", YEAR),
    "week": ("Week of the season", "d"),
    "broods": ("Broods", "d"),
    "values": ("Values", ",d"),
    "spawners": ("Spawners (fish)", COUNT),
    "recruits": ("Recruits (fish)", COUNT),
    "run": ("Run (fish)", COUNT),
    "catch": ("Catch (fish a year)", COUNT),
    "median_catch": ("Median catch (fish a year)", ",.2~r"),
    "escapement_goal": ("Escapement goal (spawners)", ",.4~r"),
    "productivity": ("Productivity (recruits per spawner)", COUNT),
    "exploitation_rate": ("Exploitation rate (% of run)", SHARE),
    "survival": ("Marine survival (%)", ".2~%"),
    "probability": ("Probability (%)", SHARE),
    "p_low_catch": ("Years of low catch (%)", SHARE),
    "p_low_spawners": ("Years of low spawners (%)", SHARE),
    "residual": ("Residual (log of observed / predicted)", ".2~f"),
    "smax": ("Smax (spawners)", COUNT),
    "seq": ("Seq (spawners)", COUNT),
    "smsy": ("Smsy (spawners)", COUNT),
    "sgen": ("Sgen (spawners)", COUNT),
    "umsy": ("Umsy (% of run)", SHARE),
    "sigma": ("Sigma (sd of log recruits)", ".2f"),
    "p5": ("5th percentile", COUNT),
    "p95": ("95th percentile", COUNT),
    "p10": ("10th percentile", SHARE),
    "p90": ("90th percentile", SHARE),
    "r_hat": ("R-hat", ".3f"),
    "ess_bulk": ("Effective sample size", ",.2r"),
    "divergences": ("Divergences", "d"),
    "dic": ("DIC", ".1f"),
    "pd": ("pD", ".1f"),
    "looic": ("LOO score", ".1f"),
    "looic_se": ("Its standard error", ".1f"),
    "behind": ("Behind the best", ".1f"),
    "as_good": ("As good as the best", COUNT),
    "passed": ("Passed its diagnostics", COUNT),
    "generational_mean": ("A generation's mean spawners", COUNT),
    "long_trend": ("Long-term trend (% of the mean)", ",.0f"),
    "percent_change": ("Change in three generations (%)", ",.0f"),
    "pareto_k": ("Largest Pareto k", ".2f"),
}
CODED = ("model", "outcome", "objective", "rule")  # columns that hold the library's own names
FOOTNOTE = "footnote"  # the column whose text goes under its row, across the whole table


class Label(NamedTuple):
    """How a column is shown."""

    title: str
    format: str  # of its numbers, as d3 writes it

    @property
    def is_significant_digits(self) -> bool:
        return self.format.endswith("r")


def label(column: str, labels: Labels = None) -> Label:
    """A column's title and number format: from `labels`, or else the usual ones."""
    usual_title, usual_format = _LABELS.get(column, (words(str(column)), COUNT))
    given = (labels or {}).get(column, usual_title)
    if isinstance(given, str):
        return Label(given, usual_format)
    return Label(*given)


def day_number(date: datetime.date) -> int:
    """A date's place on an axis whose format is `DAY`."""
    return (date - datetime.date(1970, 1, 1)).days


def holds_numbers(column: pd.Series) -> bool:
    """True and false are no numbers here."""
    return pd.api.types.is_numeric_dtype(column) and column.dtype != bool


def tidy(table: Table) -> pd.DataFrame:
    """The table as a DataFrame. A labelled array gets a column for each dimension."""
    if isinstance(table, pd.DataFrame):
        return table
    return table.to_dataframe().reset_index()


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A copy of the table, with the library's own names in words. A stock's name is never touched."""
    table = table.copy()
    for column in CODED:
        if column in table:
            # A table of draws repeats a few names many times.
            table[column] = table[column].map(functools.cache(words), na_action="ignore")
    return table


def html_table(table: pd.DataFrame, caption: str, labels: Labels) -> str:
    """The table as HTML, with the titles and number formats that its columns have in a chart."""
    footnotes = table.get(FOOTNOTE, [""] * len(table))
    table = table.drop(columns=FOOTNOTE, errors="ignore")
    columns = [label(name, labels) for name in table]
    rows = readable(table).astype(object).itertuples(index=False)
    cells = []
    for row, footnote in zip(rows, footnotes, strict=True):
        cells.append([_cell(value, column) for value, column in zip(row, columns, strict=True)])
        if footnote:
            cells.append([footnote])
    header = [column.title for column in columns]
    numeric = [holds_numbers(table[name]) for name in table]
    return prose.table(header, cells, caption, numeric)


def _cell(value: str | float, column: Label) -> str:
    """A value in its column's d3 format, as nearly as Python can write that."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return ""
    if column.is_significant_digits:
        return about(value, digits=int(column.format.strip(",.~r")))
    if column.format == SHARE:
        return percent(value)
    if np.isinf(value):
        return about(value)
    if column.format.endswith("d"):
        value = round(value)
    return format(value, column.format.replace("~", ""))


def rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A chart's data, ready for JSON. To keep pages small, a row leaves out its empty cells."""
    records = json.loads(table.to_json(orient="records", double_precision=15))
    return [
        {column: _shortened(value) for column, value in record.items() if value is not None}
        for record in records
    ]


def _shortened(value: object) -> object:
    """With no more digits than a chart can show."""
    if not isinstance(value, float):
        return value
    rounded = float(f"{value:.5g}")
    if rounded.is_integer() and abs(rounded) < 1e15:
        return int(rounded)
    return rounded


def specification(chart: alt.TopLevelMixin, caption: str) -> dict[str, Any]:
    """The chart as Vega-Lite, with its caption and its alternative text."""
    spec = chart.to_dict(validate=False)
    spec["$schema"] = "https://vega.github.io/schema/vega-lite/v5.json"
    spec["config"] = _CONFIG
    spec["usermeta"] = {**spec.get("usermeta", {}), "caption": caption}
    spec["description"] = f"{spec.get('title', 'Chart')}. {spec.get('description', '')} {caption}"
    return spec
