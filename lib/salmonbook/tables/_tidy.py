"""Steps that every tidy table takes: stock names, flags, duplicates and order."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from salmonbook._text import mended
from salmonbook.tables import _names, _numbers
from salmonbook.tables._sheet import Sheet, Source


@contextmanager
def remarking(remarks: list[str] | None) -> Iterator[list[str]]:
    """Collect remarks in the caller's list, or else show them: nothing is assumed in silence."""
    collected = [] if remarks is None else remarks
    yield collected
    if remarks is None:
        print(*collected, sep="\n", file=sys.stderr)


def stock_names(sheet: Sheet, source: Source) -> np.ndarray:
    column = sheet.find("stock")
    if column is None:
        name = "stock" if isinstance(source, pd.DataFrame) else mended(Path(source).stem)
        return np.full(len(sheet.rows), name, dtype=object)
    names = pd.Series(sheet.read(column, "text"), dtype=object)
    if names[0] == "":
        raise sheet.error(f'the column "{sheet.header[column]}" is empty. Name the stock.', 0)
    if (names == "").any():
        sheet.remarks.append("A row with no stock name takes the name from the row above it.")
        names = names.where(names != "").ffill()
    spellings = names.groupby(names.str.casefold()).transform("first")
    for name in sorted(set(names[names != spellings])):
        sheet.remarks.append(
            f'"{name}" differs from another name only by case: they are one stock.'
        )
    return spellings.to_numpy(dtype=object)


def drop_flagged(sheet: Sheet) -> None:
    column = sheet.find("use")
    if column is None:
        return
    flags = [flag.lower() for flag in sheet.read(column, "text")]
    unused = [
        f in ("false", "no", "n", "f", "non", "faux") or _numbers.parse(f, ".") == 0 for f in flags
    ]
    if any(unused) and "use" not in sheet.chosen and _names.plain(sheet.header[column]) == "flag":
        raise sheet.error(
            'a 0 under "flag" could mean "leave out" or "no problem". Rename the column to "use" '
            'for the first, or to "notes" for the second.'
        )
    for (line, _), out, flag in zip(sheet.rows, unused, flags, strict=True):
        if out:
            sheet.remarks.append(
                f'Left out {sheet.grid.place(line)}: its "{sheet.header[column]}" is {flag}.'
            )
    sheet.rows = [row for row, out in zip(sheet.rows, unused, strict=True) if not out]
    if not sheet.rows:
        raise sheet.error(f'"{sheet.header[column]}" leaves out every row. Set some to 1.')


def unique(sheet: Sheet, table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """One row for each key, in order. The index still counts the sheet's rows."""
    for row in table.index[table.duplicated()]:
        sheet.remarks.append(f"Skipped {sheet.grid.place(sheet.rows[row][0])}, an exact repeat.")
    table = table.drop_duplicates()
    clash = table[table.duplicated(list(keys), keep=False)]
    if len(clash):
        key, rows = next(iter(clash.groupby(list(keys), sort=False)))
        raise sheet.error(
            f"both are for {' '.join(map(str, key))}, with different values. "
            "Remove one, or add a stock column that tells them apart.",
            *rows.index[:2],
        )
    return table.sort_values(list(keys), kind="stable")
