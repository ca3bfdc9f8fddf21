"""One stock's past runs by return year, and just what was known of them before any year."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from salmonbook.models.stocks import Line
from salmonbook.tables.recruits import FINISHED, by_age, whole_shares

ASSUMED_AGE = 4


@dataclass(frozen=True)
class History:
    """Fish by return year. A pink line has only its own years.

    Attributes:
        fish: By year and class. It has no columns if the table has no ages.
        ages: Each class's total age.
        fresh: Each class's freshwater age, or -1 if the table does not give it.
        totals: The run, where the table gives it apart from its ages.
        usual: The shares by age that a user gave, for a table with none.
        kind: What the fish are. "broods" are recruits, each taken to return in one year.
    """

    years: np.ndarray
    fish: np.ndarray
    ages: np.ndarray
    fresh: np.ndarray
    totals: np.ndarray
    spawners: np.ndarray
    step: int
    usual: Mapping[int, float] | None
    kind: Literal["runs", "broods", "escapements"]

    def before(self, year: int) -> "History":
        """Without the fish of that year and later, or any class that was not yet seen."""
        n = np.searchsorted(self.years, year)
        seen = (self.fish[:n] > 0).any(axis=0)
        fish, ages, fresh = self.fish[:n, seen], self.ages[seen], self.fresh[seen]
        own = self.totals[:n], self.spawners[:n], self.step, self.usual, self.kind
        return History(self.years[:n], fish, ages, fresh, *own)

    def by_class(self) -> np.ndarray:
        """A year is empty unless classes that make up 95% of the fish are counted in it."""
        fish = np.nansum(self.fish, axis=0)
        whole = np.isfinite(self.fish) @ fish >= FINISHED * fish.sum()
        whole &= np.nansum(self.fish, axis=1) > 0
        return np.where(whole[:, None], np.nan_to_num(self.fish), np.nan)

    def runs(self) -> np.ndarray:
        """A run of 0 is taken as not counted."""
        summed = self.by_class().sum(axis=1)
        runs = np.where(summed > 0, summed, self.totals)
        return np.where(runs > 0, runs, np.nan)


def _classes(fish: pd.DataFrame, rows: pd.DataFrame, prefix: str) -> dict[tuple, pd.Series]:
    """By (total age, freshwater age)."""
    found = {}
    for name in rows.filter(regex=f"^{prefix}").dropna(axis=1, how="all"):
        fresh, sea = map(int, str(name).removeprefix(prefix).split("."))
        if (age := fresh + sea + 1) in fish:
            found[age, fresh] = fish[age] * rows[name].fillna(0)
    return found or {(age, -1): fish[age] for age in fish}


def _one_set(fish: pd.DataFrame) -> dict[int, float] | None:
    """The shares by age, if most rows have the same. Those were assumed, and a sibling would give away its brood."""
    shares = fish.div(fish.sum(axis=1), axis=0).dropna()
    if len(shares) < 3 or (usual := shares.median()).max() > 0.98:
        return None
    same = (abs(shares - usual).max(axis=1) < 0.002).mean() > 0.5
    return (usual / usual.sum()).to_dict() if same else None


def of(line: Line, usual: Mapping[int, float] | None = None) -> History:
    rows, pink = (
        pd.concat([line.rows, line.classes], axis=1).set_index("brood_year").sort_index(),
        line.pink,
    )
    totals = rows["run"] if "run" in rows else rows["spawners"] * np.nan
    usual = {2: 1} if pink else usual and whole_shares(pd.DataFrame([usual])).iloc[0].to_dict()
    sampled, shares = (by_age(rows, prefix) for prefix in ("sampled_age", "run_share_age"))
    recruits, classes = by_age(rows, "recruits_age"), dict[tuple, pd.Series]()
    kind: Literal["runs", "broods", "escapements"] = "runs"
    aged = (shares if sampled.empty else sampled).fillna(0)
    by_year = pd.DataFrame({age: fish.set_axis(fish.index + age) for age, fish in recruits.items()})  # type: ignore[operator]
    if totals.notna().any() and not aged.empty:
        if not (assumed := _one_set(aged)):
            fish = aged.mul(totals / aged.sum(axis=1).where(lambda n: n > 0), axis=0)
            classes = _classes(fish, rows, "run_class_")
    elif assumed := _one_set(by_year):
        totals = totals.combine_first(by_year.sum(axis=1, skipna=False).dropna())
    elif not recruits.empty and not (assumed := _one_set(recruits)):
        # Some tables write 0 for broods that are not yet worked out. A main age is never 0.
        blank = np.outer(recruits.sum(axis=1) == 0, recruits.sum() > 0.2 * recruits.sum().sum())
        by_brood = _classes(recruits.mask(blank), rows, "brood_class_")
        classes = {key: fish.set_axis(fish.index + key[0]) for key, fish in by_brood.items()}
    usual = usual or assumed
    if not classes and not (totals > 0).any():
        if (rows["recruits"] > 0).any():
            age = round(sum(a * p for a, p in usual.items())) if usual else ASSUMED_AGE
            classes = {(age, -1): rows["recruits"].set_axis(rows.index + age)}
            kind = "runs" if usual and len(usual) == 1 else "broods"
        else:
            totals, kind = rows["spawners"], "escapements"
    table = pd.DataFrame(dict(enumerate(classes.values())), dtype=float)
    step = 2 if pink else 1
    years = np.arange(rows.index.min(), max([*totals.index, *table.index]) + 1, step)
    ages, fresh = np.array(list(classes), dtype=int).reshape(-1, 2).T
    own = (series.reindex(years).to_numpy(float) for series in (totals, rows["spawners"]))
    fish = table.reindex(years).to_numpy(float)
    return History(years, fish, ages, fresh, next(own), next(own), step, usual or None, kind)
