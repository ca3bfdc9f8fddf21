"""Files and DataFrames in, checked tidy tables out."""

import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO

import pandas as pd

from salmonbook._support import disk
from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.tables import _other_tables
from salmonbook.tables._1_files._cells import MAX_BYTES as MAX_BYTES
from salmonbook.tables._2_layout._opening import CHECKSUMS as CHECKSUMS
from salmonbook.tables._2_layout._opening import Source
from salmonbook.tables._3_rows import _rows
from salmonbook.tables._4_columns._stock_units import may_give_unit as may_give_unit
from salmonbook.tables._6_questions import _asking
from salmonbook.tables._6_questions._search import Trial
from salmonbook.tables._book import edited as edited
from salmonbook.tables._book import load
from salmonbook.tables._daily._reading import is_daily as is_daily
from salmonbook.tables._daily._reading import read_daily as read_daily
from salmonbook.tables._doubt import Doubt
from salmonbook.tables._doubt import NeedsAges as NeedsAges
from salmonbook.tables._doubt import Questions as Questions
from salmonbook.tables._doubt import as_flags as as_flags
from salmonbook.tables._glimpse import glimpse as glimpse
from salmonbook.tables._reading import Reading as Reading
from salmonbook.tables._reading import read_broods
from salmonbook.tables._reading import read_with_remarks as read_with_remarks
from salmonbook.tables._request import Request
from salmonbook.tables._words import _names
from salmonbook.tables._words._names import ORIGINS as ORIGINS
from salmonbook.tables._words._origin_names import may_give_origin as may_give_origin
from salmonbook.tables.remarks import Remark

__all__ = ["load", "match_stocks", "one_stock", "read_broods", "read_table", "write_csv"]


def read_table(
    source: Source,
    keys: Sequence[str],
    values: Sequence[str],
    optional: Sequence[str] = (),
    *,
    add_up: bool = False,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    remarks: list[str] | None = None,
) -> pd.DataFrame:
    """Read any other table, as `read_broods` would: one row for each combination of `keys`.

    `keys` (one of them a year or a week), `values` and `optional` are standard column names, such
    as `return_year`, `week` and `effort`. With `add_up`, rows that share their keys are summed,
    and one missing part makes the sum missing. The other arguments are those of `read_broods`.
    """
    request = Request(source, columns, ignore, sheet, decimal, encoding)

    def read(tried: Request, notes: list[Remark]) -> pd.DataFrame:
        return _other_tables.read(tried.open(notes), source, keys, values, optional, add_up)

    def trial(tried: Request) -> Trial:
        return Trial(read(tried, []))

    with _rows.remarking(remarks) as notes:
        try:
            return read(request, notes)
        except Doubt as doubt:
            raise _asking.all_questions(doubt, request, trial) from None


def match_stocks(
    table: pd.DataFrame, known: Iterable[str], aliases: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Respell stock names as in `known`, ignoring case, punctuation and "River", "Creek" or "Lake".

    `aliases` maps other names to known ones. A name that matches none stays as it is.
    """

    def bare(name: str) -> str:
        return re.sub(r" (river|creek|cr|lake)$", "", _names.plain(name))

    spelling = {bare(name): name for name in known}
    spelling |= {bare(alias): name for alias, name in (aliases or {}).items()}
    renamed = {name: spelling.get(bare(name), name) for name in table["stock"].unique()}
    for name, ours in renamed.items():
        twins = [other for other in renamed if other != name and renamed[other] == ours]
        if twins:
            raise InputError(f'The stocks "{name}" and "{twins[0]}" both mean {ours}. Keep one.')
    return table.assign(stock=table["stock"].map(renamed))


def one_stock(table: pd.DataFrame, stock: str | None = None) -> pd.DataFrame:
    """The rows of the named stock. The name may be left out if the table has only one."""
    names = table["stock"].unique().tolist()
    if stock is None and len(names) > 1:
        raise InputError(
            f'The table has {len(names)} stocks. Choose one with -p stock "{names[0]}".'
        )
    same = [name for name in names if stock is None or name == stock]
    if not same:
        same = [name for name in names if _names.plain(name) == _names.plain(str(stock))]
    if len(same) != 1:
        raise no_such("stock", str(stock), names)
    return table[table["stock"] == same[0]].reset_index(drop=True)


def write_csv(table: pd.DataFrame, target: Path | IO[str], digits: int = 6) -> None:
    """Write a table so that Excel shows its accents, and runs none of its text as a formula."""
    content = as_csv(table, digits)
    if not isinstance(target, str | os.PathLike):
        # What Windows redirects to a file is bound for Excel too.
        to_excel = os.name == "nt" and target is sys.__stdout__ and target.seekable()
        target.write(content.decode("utf-8" if to_excel else "utf-8-sig"))
        return
    path = Path(target).expanduser()
    if path.exists() and not path.is_file():  # a pipe or a device, which cannot be replaced
        path.write_bytes(content)
    else:
        with disk.replacing(path) as draft:
            draft.write_bytes(content)


def as_csv(table: pd.DataFrame, digits: int = 6) -> bytes:
    """UTF-8. Where it is more than ASCII it has a byte-order mark, by which Excel knows."""

    def as_text(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    def number(value: float) -> str:
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"

    safe = table.rename(columns=as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(as_text)
    written = safe.to_csv(index=False, float_format=number, lineterminator="\n")
    return written.encode("utf-8" if written.isascii() else "utf-8-sig")
