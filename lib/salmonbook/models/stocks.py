"""A user's table as the stocks to work on: read, split into lines, and chosen by name."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.models import life_cycle
from salmonbook.tables import one_stock, read_broods

_NOT_OFFERED = ("source", "covariates", "recruits", "need_ages", "_classes")


@dataclass(frozen=True)
class Line:
    """A stock, or one line of a pink stock."""

    base: str  # its name in the table
    rows: pd.DataFrame
    pink: bool
    classes: pd.DataFrame  # such as brood_class_1.3: each European age's share of its total age

    @property
    def name(self) -> str:
        return self.rows["stock"].iloc[0]


@dataclass(frozen=True)
class Stocks:
    every: list[Line]
    chosen: list[Line]
    remarks: list[str]
    source: tuple[str, str]  # the input's name and SHA-256


def read(
    caller: Callable,
    table: Any,
    stock: str | None,
    reading: Mapping[str, Any],
    *,
    covariate: str | None = None,
    ages: Mapping[int, float] | None = None,
    need_ages: bool = True,
) -> Stocks:
    """`reading` holds the keywords that `caller` did not know. Pink salmon never need ages."""
    known = [n for n in inspect.signature(read_broods).parameters if n not in _NOT_OFFERED]
    for name in reading.keys() - set(known):
        raise no_such(
            f"option of {caller.__name__}", name, [*inspect.signature(caller).parameters, *known]
        )
    reading, is_frame = dict(reading), isinstance(table, pd.DataFrame)
    kept, remarks = reading.pop("remarks", None), list[str]()
    if (
        is_frame
        and {"brood_year", "spawners", "recruits"} <= set(table)
        and not any(reading.values())
    ):
        broods = table.assign(stock=table["stock"].astype(str) if "stock" in table else "stock")
        if covariate in broods and len(empty := broods[broods[covariate].isna()]):
            years = ", ".join(map(str, empty["brood_year"].unique()))
            remarks.append(f'"{covariate}" is empty in {years}, so fits leave those years out.')
    else:
        reading["_classes"] = True
        reading["covariates"] = [covariate] if covariate else []
        broods = read_broods(table, need_ages=False, remarks=remarks, **reading)
        ageless = [own for _, own in broods.groupby("stock") if lacks_ages(own)]
        if ageless and all(life_cycle.is_pink(own) for _, own in broods.groupby("stock")):
            remarks, reading["ages"] = [], {2: 1}
            broods = read_broods(table, remarks=remarks, **reading)
        elif ageless and need_ages:
            read_broods(table, remarks=[], **reading)  # for its refusal
    if broods.empty:
        raise InputError("The table has no broods. Add some.")
    content = (
        table.to_csv(index=False, lineterminator="\n").encode()
        if is_frame
        else Path(table).expanduser().read_bytes()
    )
    at_two = [age for age, share in (ages or reading.get("ages") or {}).items() if share > 0] == [2]
    european = broods.filter(regex="^(brood|run)_class_").columns
    every = chosen = [
        Line(str(name), line.drop(columns=european), pink, line[european])
        for name, rows in broods.groupby("stock", sort=False)
        for pink in [at_two or life_cycle.is_pink(rows)]
        for line in life_cycle.split_lines(rows, pink)
    ]
    if stock is not None:
        names = [name for line in every for name in (line.base, line.name)]
        name = one_stock(pd.DataFrame({"stock": names}), stock)["stock"][0]
        chosen = [line for line in every if name in (line.base, line.name)]
        remarks = remarks_on(remarks, chosen[0].base, broods["stock"].unique())
    if kept is not None:
        kept += remarks
    source = "a table" if is_frame else Path(table).name, hashlib.sha256(content).hexdigest()
    return Stocks(every, chosen, remarks if kept is None else kept, source)


def lacks_ages(rows: pd.DataFrame) -> bool:
    """Whether one stock has runs, and no way to turn them into recruits."""
    return (
        "run" in rows
        and rows["run"].notna().any()
        and rows.filter(regex="^recruits").isna().all(axis=None)
    )


def remarks_on(remarks: list[str], stock: str, stocks: Any) -> list[str]:
    """Without those that are about other stocks."""
    names = sorted(stocks, key=len, reverse=True)
    about = (next((n for n in names if r.startswith((f"{n} ", f"{n}:"))), stock) for r in remarks)
    return [remark for remark, name in zip(remarks, about, strict=True) if name == stock]
