"""A user's table as the stocks to work on: read, split into lines, and chosen by name."""

import hashlib
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.stocks import life_cycle
from salmonbook.stocks import stock as record
from salmonbook.stocks.stock import Stock
from salmonbook.tables import (
    ORIGINS,
    NeedsAges,
    Reading,
    is_daily,
    may_give_origin,
    may_give_unit,
    one_stock,
    read_broods,
    read_with_remarks,
)
from salmonbook.tables.remarks import Kind, Remark, about_years

Table: TypeAlias = pd.DataFrame | str | os.PathLike[str]
_NOT_OFFERED = ("source", "covariates", "recruits", "need_ages", "need_spawners")


@dataclass(frozen=True)
class Source:
    """The input's name and SHA-256, by which a result can be traced to it."""

    name: str
    checksum: str


@dataclass(frozen=True)
class Stocks:
    """A table's stocks, those that the user chose, and the remarks that bear on those."""

    every: list[Stock]
    chosen: list[Stock]
    remarks: list[Remark]
    source: Source


def read(
    caller: Callable,
    table: Table,
    stock: str | None,
    options: Mapping[str, Any],
    *,
    covariate: str | None = None,
    ages: Mapping[int, float] | None = None,
    need_ages: bool = True,
    need_spawners: bool = True,
) -> Stocks:
    """Read a file or a DataFrame. `options` holds the keywords that `caller` did not know."""
    _refuse_unknown_options(caller, options)
    options = {name: value for name, value in options.items() if name != "remarks"}
    if isinstance(table, pd.DataFrame) and _is_tidy(table) and not any(options.values()):
        reading = _as_it_stands(table, covariate)
    else:
        for_reader = {**options, "need_spawners": need_spawners}
        reading = _through_the_reader(table, for_reader, covariate, need_ages)
    if reading.table.empty:
        raise InputError("The table has no broods. Add some.")

    every = of_reading(reading, ages or options.get("ages"))
    if stock is None:
        chosen = every
        remarks = list(reading.remarks)
    else:
        chosen = lines_named(stock, every)
        remarks = remarks_on(reading.remarks, chosen[0].name_in_table)
    return Stocks(every=every, chosen=chosen, remarks=remarks, source=source_of(table))


def _refuse_unknown_options(caller: Callable, options: Iterable[str]) -> None:
    of_reader = inspect.signature(read_broods).parameters
    known = [name for name in of_reader if name not in _NOT_OFFERED]
    unknown = [name for name in options if name not in known]
    if unknown:
        offered = [*inspect.signature(caller).parameters, *known]
        raise no_such(f"option of {caller.__name__}", unknown[0], offered)


def name_among(names: Iterable[str], wanted: str) -> str:
    """The stock's name that a user means by `wanted`, matched as `one_stock` matches it."""
    matches = one_stock(pd.DataFrame({"stock": list(names)}), wanted)
    return matches["stock"].iloc[0]


def lines_named(wanted: str, stocks: list[Stock]) -> list[Stock]:
    """The stock of that name. For pink salmon, the name may be that of both lines, or of one."""
    names = []
    for stock in stocks:
        names += [stock.name_in_table, stock.name]
    name = name_among(names, wanted)
    return [stock for stock in stocks if name in (stock.name_in_table, stock.name)]


def of_reading(reading: Reading, ages: Mapping[int, float] | None = None) -> list[Stock]:
    """A table's stocks, with each line of pink salmon as one."""
    ages_with_fish = [age for age, share in (ages or {}).items() if share > 0]
    all_at_two = ages_with_fish == [2]
    stocks = []
    for name, rows in reading.table.groupby("stock", sort=False):
        pink = all_at_two or life_cycle.is_pink(rows)
        for line in life_cycle.split_lines(rows, pink):
            stock = record.of(line, ages, pink=pink, unit=reading.unit, name_in_table=str(name))
            stocks.append(_with_remarks(stock, reading.remarks))
    return stocks


def remarks_on(remarks: Iterable[Remark], stock: str) -> list[Remark]:
    """Without those that are about other stocks."""
    return [remark for remark in remarks if remark.stock in (None, stock)]


def as_sentences(remarks: Iterable[Remark], options: Mapping[str, Any]) -> list[str]:
    """The remarks' words. A caller who gave a list as the option `remarks` gets them in that list."""
    sentences = options.get("remarks")
    if sentences is None:
        sentences = []
    sentences.extend(remark.text for remark in remarks)
    return sentences


def _with_remarks(stock: Stock, remarks: Iterable[Remark]) -> Stock:
    """With what the reader left out, where that bears on the stock's status."""
    cautions = []
    origin_faults = []
    flagged: set[int] = set()
    own_unit = None
    for remark in remarks_on(remarks, stock.name_in_table):
        if remark.kind is Kind.CAUTION:
            cautions.append(remark.text)
        elif remark.kind is Kind.ORIGIN_UNREAD:
            origin_faults.append(str(remark.cause))
        elif remark.kind is Kind.FLAGGED:
            flagged.update(remark.years)
        elif remark.unit:
            own_unit = remark.unit
    on_line = [year for year in flagged if (year - stock.years[-1]) % stock.years.step == 0]
    return replace(
        stock,
        reading_cautions=tuple(cautions),
        origin_faults=tuple(origin_faults),
        flagged_years=tuple(sorted(on_line)),
        own_unit=own_unit,
    )


def _is_tidy(table: pd.DataFrame) -> bool:
    return {"brood_year", "spawners", "recruits"} <= set(table)


def _as_it_stands(table: pd.DataFrame, covariate: str | None) -> Reading:
    """A table that is tidy already, which the reader need not see."""
    names = table["stock"].astype(str) if "stock" in table else "stock"
    broods = table.assign(stock=names)
    remarks = []
    if covariate in broods:
        empty = broods[broods[covariate].isna()]
        for stock, years in empty.groupby("stock", sort=False)["brood_year"]:
            named = ", ".join(map(str, years))
            text = f'{stock}: "{covariate}" is empty in {named}, so fits leave those years out.'
            remarks.append(about_years(Kind.EMPTY_COVARIATE, text, str(stock), years))
    return _with_origins(Reading(broods, tuple(remarks), unit=1))


def _with_origins(reading: Reading) -> Reading:
    """Even in a tidy table, columns on the spawners' origin or unit go through the reader, whatever their names."""
    table = reading.table
    headers = [name for name in table if may_give_origin(str(name)) or may_give_unit(str(name))]
    if not headers:
        return reading
    keys = ["stock", "brood_year"]
    on_origin = table[[*keys, "spawners", "recruits", *headers]].reset_index(drop=True)
    reread = read_with_remarks(on_origin)
    origins = reread.table.filter([*keys, *ORIGINS])
    table = table.drop(columns=list(ORIGINS), errors="ignore").merge(origins, how="left", on=keys)
    kept_kinds = (Kind.ASSUMED, Kind.ORIGIN_UNREAD, Kind.UNIT)
    remarks = [remark for remark in reread.remarks if remark.kind in kept_kinds]
    return Reading(table, (*reading.remarks, *remarks), reading.unit)


def _through_the_reader(
    table: Table, options: Mapping[str, Any], covariate: str | None, need_ages: bool
) -> Reading:
    """Runs with no ages are refused if `need_ages`, unless they are of pink salmon."""
    if is_daily(table, options.get("sheet"), options.get("encoding")):
        raise InputError(
            f"{source_of(table).name} holds daily counts, and this needs a row for each year. For this "
            "season's total, run salmonbook in-season on it."
        )
    options = {**options, "covariates": [covariate] if covariate else [], "classes": True}
    try:
        reading = read_with_remarks(table, need_ages=need_ages, **options)
        refusal = None
    except NeedsAges as error:
        reading = read_with_remarks(table, need_ages=False, **options)
        refusal = error
    each_stock = [rows for _, rows in reading.table.groupby("stock")]
    if any(map(_lacks_ages, each_stock)) and all(map(life_cycle.is_pink, each_stock)):
        return read_with_remarks(table, **{**options, "ages": {2: 1}})
    if refusal:
        raise refusal
    return reading


def _lacks_ages(rows: pd.DataFrame) -> bool:
    """Whether one stock has runs, and no way to turn them into recruits."""
    has_runs = "run" in rows and rows["run"].notna().any() and rows["spawners"].notna().any()
    return bool(has_runs and rows.filter(regex="^recruits").isna().all(axis=None))


def source_of(table: Table) -> Source:
    """A file's name and checksum, or a DataFrame's."""
    if isinstance(table, pd.DataFrame):
        name = "a table"
        content = table.to_csv(index=False, lineterminator="\n").encode()
    else:
        name = Path(table).name
        content = Path(table).expanduser().read_bytes()
    return Source(name, hashlib.sha256(content).hexdigest())
