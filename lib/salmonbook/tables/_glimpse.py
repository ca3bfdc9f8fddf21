"""A file's first rows as they stand, to show beside a question about it."""

from pathlib import Path

from salmonbook.tables._1_files import _files
from salmonbook.tables._1_files._cells import Grid, text

_ROWS = 8
_COLUMNS = 30
_LONGEST_CELL = 60


def glimpse(path: Path, sheet: str | None, encoding: str | None) -> dict[str, list[list[str]]]:
    """The rows as text, under the name of each sheet; or of the file, if it has no sheets."""
    file = _files.opened(path.expanduser(), encoding)
    grids = [grid for grid in file.heads(sheet) if grid.rows]
    if isinstance(file, _files.TextFile):
        grids = sorted(grids, key=_fit_of_separator, reverse=True)[:1]
    by_name = {}
    for grid in grids:
        rows = [row[:_COLUMNS] for _, row in grid.rows[:_ROWS]]
        by_name[grid.sheet or file.name] = [
            [text(cell)[:_LONGEST_CELL] for cell in row] for row in rows
        ]
    return by_name


def _fit_of_separator(grid: Grid) -> tuple[bool, int]:
    """A true separator parts most rows into the same number of cells. Spaces are the last resort."""
    widths = [len(row) for _, row in grid.rows if len(row) > 1]
    return grid.spans is None and bool(widths), max(map(widths.count, set(widths)), default=0)
