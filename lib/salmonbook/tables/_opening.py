"""From a file to one table: which sheet or separator, and which of its tables belong together."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from salmonbook.errors import InputError, _unknown
from salmonbook.tables import _blocks, _cells, _names, _numbers, _workbooks
from salmonbook.tables._blocks import Block
from salmonbook.tables._cells import Grid, at, text
from salmonbook.tables._header import Row
from salmonbook.tables._sheet import Doubt, Sheet

Source: TypeAlias = str | os.PathLike | pd.DataFrame
CHECKSUMS: dict[str, str] = {}  # of every file read, so that a build knows when one has changed
_NO_TITLE = re.compile(
    r"(?i)^([*†‡¹²³ᵃ-ᶻ#]|[a-z\d][ ).]|(note|source)s?\b)|\b(cont(inued|'?d)?|suite|page)\b|^[\W\d]*$"
)


def record(path: Path) -> None:
    CHECKSUMS[str(path.resolve())] = hashlib.sha256(path.read_bytes()).hexdigest()


def grids(
    source: Source, sheet: str | None, encoding: str | None, remarks: list[str]
) -> Iterable[Grid]:
    """Each way to see a file as rows of cells."""
    if isinstance(source, pd.DataFrame):
        return [_cells.of_frame(source)]
    path = Path(source).expanduser()
    content = _cells.content_of(path)
    record(path)
    if content.startswith((_workbooks.ZIP, _workbooks.OLD_EXCEL)):
        found = _workbooks.sheets(path.name, content)
        named = [g for g in found if str(g.sheet).strip().lower() == str(sheet).strip().lower()]
        if sheet is not None and not named:
            raise _unknown(f"sheet in {path.name}", sheet, [str(grid.sheet) for grid in found])
        return found if sheet is None else named
    if content.startswith((b"%PDF", b"\x1f\x8b", b"\x89PNG", b"\xff\xd8\xff")):
        raise InputError(f"{path.name} is not text or a workbook. Save it as .xlsx or CSV.")
    if sheet is not None:
        raise InputError(f"{path.name} is a text file and has no sheets. Leave out --sheet.")
    return _cells.of_text(path.name, content, encoding, remarks)


def open_sheet(
    source: Source,
    remarks: list[str],
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    ignore: Sequence[str] | None = None,
) -> Sheet:
    chosen = dict(columns or {})
    for role in chosen:
        if role not in _names.ROLES and not re.fullmatch(r"age\d\d?|index\w*", role):
            raise _unknown("kind of column", role, [*_names.ROLES, "age4", "index"])
    marks = {None: None, "point": ".", "comma": ","}
    if decimal not in marks:
        raise _unknown("decimal mark", str(decimal), ["point", "comma"])
    named = {part.strip() for name in chosen.values() for part in (name, *name.split("+"))}
    found = []
    for seen in grids(source, sheet, encoding, remarks):
        grid, blocks = _blocks.find(seen, named)
        found.append((grid, blocks))
        if blocks and grid.fault:
            raise InputError(grid.fault)
        if grid.separator and _score(blocks) >= 3:
            break
    name = "the table" if isinstance(source, pd.DataFrame) else Path(source).name
    grid, blocks = _choose(name, found, sheet is not None, remarks)
    remarks += grid.notes
    if grid.across:
        remarks.append("The years run across the top, so each row is read as a column.")
    table = Sheet(grid, *_joined(grid, blocks, remarks), chosen, marks[decimal], remarks)
    for unwanted in [ignore] if isinstance(ignore, str) else ignore or []:
        for column in table.all_named(unwanted):
            table.uses[column] = "is ignored, as asked"
    return table


def _score(blocks: list[Block]) -> int:
    return max((block.score for block in blocks), default=0)


def _choose(
    name: str, found: list[tuple[Grid, list[Block]]], asked: bool, remarks: list[str]
) -> tuple[Grid, list[Block]]:
    """The one sheet, or the one separator, that gives a table."""
    workbook = any(grid.sheet for grid, _ in found)

    def merit(grid: Grid, blocks: list[Block]) -> tuple[int, int]:
        if not blocks or (grid.hidden and not asked):
            return 0, 0
        if not workbook:
            return _score(blocks), 0
        worth = max(block.worth for block in blocks)
        return max(min(_score(blocks), 3), worth + 1), worth > 0

    merits = [merit(*one) for one in found]
    best = [one for one, own in zip(found, merits, strict=True) if own == max(merits) and own[0]]
    reasons = []
    for grid, blocks in found:
        why = "has no column names with numbers under them"
        if blocks:
            known = [n for n in max(blocks, key=lambda b: b.score).names if _names.fits(n)]
            why = f"has {'' if (grid, blocks) in best or grid.hidden else 'only '}the columns {', '.join(known[:6])}"
        reasons.append(f'"{grid.sheet}" {"is hidden, and " * grid.hidden}{why}')
    if workbook and len(best) != 1 and (len(found) > 1 or any(blocks for _, blocks in found)):
        raise Doubt(
            f"{name}: {'several sheets hold' if best else 'no visible sheet holds'} a table. {'; '.join(reasons)}.",
            [{"sheet": grid.sheet} for grid, blocks in found if blocks],
        )
    if not best:
        raise InputError(
            next((grid.fault for grid, _ in found if grid.fault), "")
            or f"{name}: found no row of column names, such as year, spawners, recruits, with "
            'numbers under it. Add one, or name the columns with --column "spawners=NAME".'
        )
    if workbook:
        remarks.append(
            f'The table is on the {"hidden " * best[0][0].hidden}sheet "{best[0][0].sheet}".'
        )
        remarks += [
            f"Left out a sheet: {why}."
            for (grid, _), why in zip(found, reasons, strict=True)
            if grid is not best[0][0]
        ]
    return best[0]


def _words(row: Row) -> str:
    return " ".join(filter(None, map(text, row[1])))


def _joined(
    grid: Grid, blocks: list[Block], remarks: list[str]
) -> tuple[list[str], list[Row], list[int]]:
    """The sheet's tables as one: its names, its rows, and where each column stands."""
    main = max(
        blocks,
        key=lambda block: (block.worth, block.score >= 3 or block.worth > 0, len(block.rows) > 2),
    )
    key = {_names.plain(name) for name in main.names if _names.fits(name) or not main.worth}
    kept = []
    for block in blocks:
        where = f"{grid.place(block.line)}, from column {_cells.letters(block.columns[0])}"
        if block is main or {_names.plain(name) for name in block.names} >= key:
            kept.append(block)
        elif block.worth >= main.worth or (
            main.worth < 2 and block.score >= 2 and len(block.rows) > 5
        ):
            raise InputError(
                f"{grid.name}, {where}: a second table starts here, with other columns. Give both "
                "the same column names, or keep one table on a sheet."
            )
        else:
            remarks.append(
                f'Left out another table at {where}: "{", ".join(filter(None, block.names))[:80]}".'
            )
    for row in {row[0]: row for block in kept for row in block.titles}.values():
        remarks.append(f'Skipped {grid.place(row[0])}, above the table: "{_words(row)[:60]}"')
    if len(kept) == 1:
        kept = _sections(main, remarks)
    if len(kept) == 1 and not main.stock:
        return main.names, main.rows, main.columns
    stocks = _stocks(grid, kept)
    # A name may come twice in one table, so each column is known by its name and its turn.
    keys = [
        [(_names.plain(name), block.names[:n].count(name)) for n, name in enumerate(block.names)]
        for block in kept
    ]
    every = {
        key: pair
        for block, own in zip(kept, keys, strict=True)
        for key, *pair in zip(own, block.names, block.columns, strict=True)
    }
    if grid.spans and (stocks or len(every) > len(main.names)):
        rows = [row for block in kept for row in block.rows if _is_data(row)]
        if odd := [line for line, row in rows if len(row) != len(every)]:
            raise InputError(
                f"{grid.name}, line {odd[0]}: this row has too few or too many values. Write NA for a missing one."
            )
        grid.spans.clear()
    rows = []
    for n, (block, own) in enumerate(zip(kept, keys, strict=True)):
        order = [own.index(key) if key in own else None for key in every]
        for line, row in block.rows:
            cells = (
                row
                if own == list(every)
                else ["" if k is None else at(row, k) for k in order] + row[len(own) :]
            )
            rows.append((line, [stocks[n], *cells] if stocks else cells))
    if stocks:
        remarks.append(
            f"The sheet has a table for each of these stocks: {', '.join(dict.fromkeys(stocks))}."
        )
    names, columns = ([pair[k] for pair in every.values()] for k in (0, 1))
    return ["Stock"] * bool(stocks) + names, rows, [-1] * bool(stocks) + columns  # type: ignore[return-value]


def _is_data(row: Row) -> bool:
    return any(map(_numbers.is_number, row[1]))


def _years(block: Block) -> set[int | None]:
    column = next((n for n, name in enumerate(block.names) if _names.is_year(name)), 0)
    return {_numbers.whole(at(row, column)) for _, row in block.rows} - {None}


def _overlap(blocks: list[Block]) -> bool:
    years = [_years(block) for block in blocks]
    return sum(map(len, years)) > len(set().union(*years))


def _is_place(title: str) -> bool:
    return bool(_names.words(title) & {"river", "stock", "lake", "lac", "bay"})


def _sections(block: Block, remarks: list[str]) -> list[Block]:
    """Several stocks under one header, each under a row that holds only its name."""
    if any(_names.fits(name, "stock") for name in block.names):
        return [block]
    rows = block.rows
    starts = [
        n
        for n, row in enumerate(rows[:-1])
        if sum(cell != "" for cell in row[1]) == 1
        and not any(_numbers.whole(cell) is not None for cell in row[1])
        and _is_data(rows[n + 1])
        and not _NO_TITLE.search(_words(row))
    ]
    if len(starts) < 2 or starts[0] > 0:
        return [block]
    parts = [
        Block(
            block.names,
            rows[start + 1 : end],
            block.line,
            [rows[start]],
            block.score,
            block.columns,
        )
        for start, end in zip(starts, [*starts[1:], len(rows)], strict=True)
    ]
    if _overlap(parts) or all(_is_place(_words(rows[n])) for n in starts):
        return parts
    remarks.append(
        "The rows under each heading are read as one stock. If they are not, add a stock column."
    )
    return [block]


def _stocks(grid: Grid, blocks: list[Block]) -> list[str]:
    """Each table's stock, from its title. There are none if the tables are pages of one."""
    if all(block.stock for block in blocks):
        return [block.stock for block in blocks]
    if any(_names.fits(name, "stock") for name in blocks[0].names):
        return []
    titles = [
        [
            re.sub(r"(?i)^(table \w+[-.:– ]*|(stock|river) ?: ?)", "", _words(row))
            for row in block.titles
        ]
        for block in blocks
    ]
    names: list[str] = []
    for own in titles:
        fit = [
            t for t in own if not _NO_TITLE.search(t) and not all(t in other for other in titles)
        ]
        names.append(([t for t in fit if _is_place(t) and len(t) < 40] or fit or names or [""])[-1])
    if len(set(names)) == 1 or (
        not names[0] and not _overlap(blocks) and not any(map(_is_place, names))
    ):
        if len({block.columns[0] for block in blocks}) > 1 and _overlap(blocks):
            raise InputError(
                f"{grid.name}: tables stand side by side, for the same years. Write each one's stock above it."
            )
        return []
    if not names[0]:
        raise InputError(
            f"{grid.name}, {grid.place(blocks[0].line)}: this table has no title, but a later one "
            f'is for "{names[-1]}". Write the name of its stock above it.'
        )
    return names
