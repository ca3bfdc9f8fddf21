"""Columns of fish by age, and which broods have finished returning."""

import numpy as np
import pandas as pd

from salmonbook.recruits import FINISHED
from salmonbook.tables import _names, _numbers
from salmonbook.tables._sheet import Sheet


def read(sheet: Sheet) -> dict[str, tuple[str, int, np.ndarray]]:
    """Each age column's notation, total age and values, under a label of its own."""
    found = {}
    for column, header in enumerate(sheet.header):
        if column not in sheet.taken.values() and (age := _names.age(header)):
            # A spreadsheet that computes shares divides by zero in years with no fish.
            for _, row in sheet.rows:
                if column < len(row) and row[column] == "#DIV/0!":
                    row[column] = ""
            if not all(map(_numbers.is_missing, sheet.cells(column))):
                found[f"{header} [{column}]"] = (*age, sheet.read(column, "count"))
    if found:
        names = ", ".join(
            f'"{label.rpartition(" [")[0]}" as {a}' for label, (_, a, _) in found.items()
        )
        sheet.remarks.append(f"Ages are read from {names}.")
    return found


def choose(rows: pd.DataFrame, columns: dict) -> tuple[pd.DataFrame, bool]:
    """One stock's age columns, labelled by total age, and whether they are shares, not fish.

    A file may give the same fish twice, in two notations or as counts and as percents.
    """
    candidates = []
    for notation in dict.fromkeys(n for n, _, _ in columns.values()):
        labels = [label for label, (n, _, _) in columns.items() if n == notation]
        sizes = rows[labels].max()
        marked = [
            label for label in labels if "share" in _names.concepts(label.rpartition(" [")[0])
        ]
        parts = [labels]
        if 0 < len(marked) < len(labels):
            parts = [marked, [label for label in labels if label not in marked]]
        for part in parts:
            values = rows[[label for label in part if sizes[label] > 0]]
            sums = values.sum(axis=1)
            sums = sums[sums > 0]
            if len(sums):
                whole = next(
                    (w for w in (1, 100) if (abs(sums / w - 1) < 0.03).mean() >= 0.5), None
                )
                values = values.set_axis([columns[label][1] for label in values], axis=1)
                candidates.append((whole is None, len(sums), values / (whole or 1)))
    if not candidates:
        return rows[[]], False
    counts, _, values = max(candidates, key=lambda candidate: candidate[:2])
    return values, not counts


def unreturned(years: np.ndarray, fish: pd.DataFrame) -> np.ndarray:
    """For each brood, the share of the stock's usual recruits that its unobserved ages make up."""
    values = fish.to_numpy(dtype=float)
    return_year = years[:, None] + fish.columns.to_numpy(dtype=int)
    # Many files write 0 for a year that has not come yet, or was not sampled.
    unobserved = np.isnan(values) | ~np.isin(return_year, return_year[values > 0])
    usual = np.nansum(values, axis=0) / np.nansum(values)
    return unobserved @ usual


def finished(share_unreturned: np.ndarray) -> np.ndarray:
    return share_unreturned <= 1 - FINISHED
