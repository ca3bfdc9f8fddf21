"""Where a stock stands today: its ages, and its last generation's spawners against the benchmarks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook._support.prose import about, joined
from salmonbook.advice.checks import Check, judged
from salmonbook.advice.reference import _zones
from salmonbook.errors import InputError
from salmonbook.tables.recruits import by_age, whole_shares

ZONES = {
    "below_sgen": "below Sgen",
    "between": "between the two",
    "above_80_smsy": "above 80% of Smsy",
}


@dataclass(frozen=True)
class Ages:
    shares: Mapping[int, float]
    source: str  # in words

    @property
    def step(self) -> int:
        """The years between one line's runs: 2 if all fish return at that age."""
        return 2 if list(self.shares) == [2] else 1

    @property
    def generation(self) -> int:
        return max(1, round(sum(age * share for age, share in self.shares.items())))


def return_ages(
    rows: pd.DataFrame, given: Mapping[int, float] | None, pink: bool, step: int
) -> Ages:
    if given:
        shares = {age: p for age, p in whole_shares(pd.DataFrame([given])).iloc[0].items() if p > 0}
        if pink and list(shares) != [2]:
            raise InputError(
                f"{rows['stock'].iloc[0]} is pink salmon, which return at age 2. Give the ages 2=1, or none."
            )
        return Ages(shares, "as you gave them")
    if pink:
        return Ages({2: 1.0}, "as all pink salmon do")
    fish = by_age(rows[rows["recruits"].notna()], "recruits_age").sum()
    if len(fish):
        return Ages((fish / fish.sum()).to_dict(), "as in your table")
    if step == 2:
        return Ages({2: 1.0}, "assumed, since the broods are two years apart")
    return Ages({4: 0.5, 5: 0.5}, "assumed")


@dataclass(frozen=True)
class Recent:
    """The last generation's counts of spawners, by year, and their geometric mean.

    A zero is more often a missed count than an empty river, and would make any such mean zero. So
    it is left out. With zeros in half of the years or more, the mean is NaN.
    """

    counts: pd.Series

    @classmethod
    def of(cls, rows: pd.DataFrame, generation: int) -> "Recent":
        counted = pd.Series(
            rows["spawners"].to_numpy(float), rows["brood_year"].to_numpy()
        ).dropna()
        return cls(counted[counted.index > counted.index.max() - generation].sort_index())

    @property
    def level(self) -> float:
        fish = self.counts.to_numpy()
        return float(np.exp(np.log(fish[fish > 0]).mean())) if (fish > 0).mean() > 0.5 else np.nan


def zones(points: xr.Dataset, spawners: float) -> dict[str, float]:
    if np.isnan(spawners):
        return dict.fromkeys(ZONES, np.nan)
    found = _zones(
        {name: points[name].values for name in ("sgen", "smsy", "cannot_replace")}, spawners
    )
    return {name: float(held.mean()) for name, held in found.items()}


def check(recent: Recent, points: xr.Dataset) -> Check:
    counts, name = recent.counts, "recent counts"
    if (counts == 0).any():
        effect = "No status is given" if np.isnan(recent.level) else "The status leaves it out"
        return judged(
            name,
            f"The count of spawners is zero in {joined(counts.index[counts == 0])}.",
            f"{effect}. If nobody counted, empty the cell. If no fish came, the stock is worse off than this shows.",
        )
    others = counts.drop(counts.idxmin())
    if len(others) and counts.min() < others.median() / 100:
        with_it, without = (zones(points, r.level) for r in (recent, Recent(others)))
        first, second = (max(z, key=z.__getitem__) for z in (with_it, without))
        if first != second:
            return judged(
                name,
                f"The count of {counts.idxmin()}, {about(counts.min())}, is under 1% of its neighbours.",
                f"It decides the status, which would otherwise be {ZONES[second]}. Check that it is a full count.",
            )
    return judged(name, f"The status rests on the counts of {joined(counts.index)}.")
