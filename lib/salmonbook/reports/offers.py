"""What a dropped table can be used for, and how it was understood."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from salmonbook._support.prose import words
from salmonbook.publish.live.replies import Preview, Table, Task
from salmonbook.stocks import uses
from salmonbook.stocks.reading import of_reading
from salmonbook.tables import is_daily, read_daily, read_with_remarks
from salmonbook.tables.remarks import Kind, Remark

GOAL = Task(
    name="goal", label="An escapement goal", chapter="your_stock", by_stock=True, has_overview=True
)
FORECAST = Task(
    name="forecast", label="Next year's run", chapter="your_stock", by_stock=True, has_overview=True
)
FISHERY = Task(
    name="fishery",
    label="One harvest rate for all",
    chapter="your_fishery",
    by_stock=False,
    has_overview=False,
)
IN_SEASON = Task(
    name="in_season",
    label="This season's total",
    chapter="in_season",
    by_stock=True,
    has_overview=False,
)

_YEARLY_ROLES = ("stock", "brood_year", "return_year", "spawners", "recruits", "run", "catch")
_DAILY_ROLES = ("stock", "date", "year", "count", "cumulative")
_MOST_ROWS = 200
_MOST_REMARKS = 100


@dataclass(frozen=True)
class Offer:
    """A table's stocks, and its tasks with the likeliest first."""

    stocks: list[str]
    tasks: list[Task]
    preview: Preview


def of(path: Path, reading: Mapping[str, Any]) -> Offer:
    """Read the file with these options, which may be for a table by year or by day."""
    options = dict(reading)
    date_order = options.pop("date_order", None)
    if date_order or is_daily(path, options.get("sheet"), options.get("encoding")):
        options.pop("ages", None)
        daily = read_daily(path, date_order=date_order, **options)
        days = daily.table.drop(columns="days").astype({"date": str})
        preview = _preview(days, daily.remarks, _DAILY_ROLES)
        return Offer(days["stock"].unique().tolist(), [IN_SEASON], preview)

    yearly = read_with_remarks(path, need_ages=False, need_spawners=False, **options)
    stocks = of_reading(yearly, options.get("ages"))
    with_spawners = [stock for stock in stocks if uses.basis(stock) is not uses.Basis.NO_SPAWNERS]
    tasks = [GOAL, FORECAST] if with_spawners else [FORECAST]
    if len(with_spawners) > 1:
        tasks.append(FISHERY)
    preview = _preview(yearly.table.dropna(axis=1, how="all"), yearly.remarks, _YEARLY_ROLES)
    return Offer([stock.name for stock in stocks], tasks, preview)


def _preview(table: pd.DataFrame, remarks: tuple[Remark, ...], roles: tuple[str, ...]) -> Preview:
    on_columns = [remark for remark in remarks if remark.kind is Kind.COLUMN]
    others = [remark for remark in remarks if remark.kind is not Kind.COLUMN]
    rows = [list(map(_cell, row)) for row in table.head(_MOST_ROWS).itertuples(index=False)]
    header = [words(str(name)) for name in table]
    return Preview(
        roles=[(str(remark.column), str(remark.use).replace("_", " ")) for remark in on_columns],
        other_roles={role: words(role) for role in roles},
        remarks=[remark.text for remark in others[:_MOST_REMARKS]],
        table=Table(caption=f"{len(rows)} of {len(table):,} rows", header=header, rows=rows),
    )


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.4g}"
