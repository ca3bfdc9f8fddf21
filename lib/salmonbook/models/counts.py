"""A run table as it was counted: what was seen in each year, and how well."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from salmonbook.errors import InputError
from salmonbook.tables.recruits import FINISHED, by_age, recruits_by_age

FEWEST_YEARS = 10
_EXACT = 1e-3  # a CV of 0 is a census, and a lognormal error needs some width
_OPTIONS = {"spawners": "--escapement-cv", "catch": "--harvest-cv", "index": "--escapement-cv"}


class Lacking(InputError):
    """The table is sound, but does not hold all that a state-space fit needs."""


@dataclass(frozen=True)
class Counts:
    """One stock. All three tables have a row for every year of its line, seen or not."""

    stock: str
    fish: pd.DataFrame  # spawners, catch, run and each index
    cvs: pd.DataFrame  # the same columns; empty where the fit does not use the count
    aged: pd.DataFrame  # fish sampled, by total age
    assumed: tuple[str, ...] = ()

    @property
    def step(self) -> int:
        return int(np.diff(self.fish.index)[0])

    @property
    def indices(self) -> list[str]:
        return [name for name in self.fish if name.startswith("index")]

    @property
    def unfished(self) -> pd.Series:
        """The years with no harvest: those with a catch of 0, or all, if none was ever caught."""
        catch = self.fish["catch"]
        return (catch == 0) | (catch.sum() == 0)

    def escapement(self) -> pd.Series:
        """The count; or failing that, the indices, each scaled by its usual ratio to the count."""
        logs = np.log(self.fish.where(self.fish > 0))
        known = logs["spawners"]
        for name in sorted(self.indices, key=lambda n: -(logs[n] - logs["spawners"]).count()):
            known = known.fillna(logs[name] - (logs[name] - known).mean())
        return np.exp(known)

    def as_exact(self, fill: bool = False) -> pd.DataFrame:
        """The brood table of an assessment that takes counts as exact. Unsampled years get the usual ages.

        With `fill`, a run that is unknown is made from its neighbours and the usual harvest rate.
        """
        shares = self.aged.div(self.aged.sum(axis=1).where(lambda total: total > 0), axis=0)
        spawners = self.escapement()
        run = spawners + self.fish["catch"].mask(self.unfished, 0)
        run = self.fish["run"].fillna(run)
        if fill:
            run = run.fillna(spawners * (run / spawners).median())
            run = np.exp(np.log(run.where(run > 0)).interpolate(limit_area="inside"))
        by_age = recruits_by_age(run, shares.fillna(shares.mean())).reindex(run.index)
        whole = by_age.notna() @ shares.mean() >= FINISHED
        table = pd.DataFrame(
            {"spawners": spawners, "recruits": by_age.sum(axis=1).where(whole), "run": run}
        )
        table = table.join(by_age.add_prefix("recruits_age")).reset_index(names="brood_year")
        return table.assign(stock=self.stock)[["stock", *table.columns]]


def has_errors(rows: pd.DataFrame) -> bool:
    """Whether a table says how well its fish were counted, beside its runs."""
    cvs = [name for name in rows if name.endswith("_cv") and rows[name].notna().any()]
    return bool(cvs) and rows.filter(["run", "catch"]).notna().any(axis=None)


def of(
    rows: pd.DataFrame,
    escapement_cv: float | None = None,
    harvest_cv: float | None = None,
    sample_size: float | None = None,
    ages: Mapping[int, float] | None = None,
) -> Counts:
    """One stock's rows of a tidy table. The other arguments stand in for what the rows lack."""
    stock, assumed = str(rows["stock"].iloc[0]), list[str]()
    if not {"catch", "run"} & set(rows.dropna(axis=1, how="all")):
        raise Lacking(
            f"{stock}: a state-space fit needs each year's catch or run. Add a column for one."
        )
    names = [
        "spawners",
        "catch",
        "run",
        *(n for n in rows if n.startswith("index") and not n.endswith("_cv")),
    ]
    rows = rows.set_index("brood_year").sort_index()
    fish = rows.reindex(columns=names).astype(float)
    fish = fish.drop(columns=[name for name in names[3:] if not (fish[name] > 0).any()])
    for name in [*fish, *(f"{name}_cv" for name in fish), "fish_aged"]:
        for year in rows.index[rows[name] < 0] if name in rows else []:
            raise InputError(
                f"{stock} {year}: the {name} is negative. Correct it, or leave the cell empty."
            )
    fish["catch"] = fish["catch"].fillna((fish["run"] - fish["spawners"]).clip(lower=0))
    fish["spawners"] = fish["spawners"].fillna(fish["run"] - fish["catch"])
    seen = fish.index[(fish > 0).any(axis=1)]
    aged = _samples(stock, rows, sample_size, ages, assumed)
    fewest = FEWEST_YEARS + max(aged.columns) * (len(aged.columns) > 1)
    if len(seen) < fewest or not (fish["spawners"] > 0).any():
        raise Lacking(
            f"{stock} has counts for {len(seen)} years, and with its ages a state-space fit needs {fewest}, "
            "with at least one whole count of the escapement. Add years."
        )
    if list(aged) == [2] and len(set(seen % 2)) > 1:
        raise InputError(
            f"{stock}'s odd and even years are two lines. Fit each by itself, as `assess` does."
        )
    years = range(seen.min(), seen.max() + 1, 2 if list(aged) == [2] else 1)
    fish, rows = fish.reindex(years), rows.reindex(years)
    if len(zeros := fish.index[fish["spawners"] == 0]):
        assumed.append(
            f"An escapement of 0 is taken as not counted, in {', '.join(map(str, zeros))}."
        )
    given = {"spawners": escapement_cv, "catch": harvest_cv, "index": escapement_cv}
    cvs = _cvs(stock, fish, rows, given, assumed)
    return Counts(stock, fish, cvs, aged.reindex(years).fillna(0), tuple(assumed))


def _cvs(
    stock: str, fish: pd.DataFrame, rows: pd.DataFrame, given: Mapping, assumed: list[str]
) -> pd.DataFrame:
    cvs = (
        rows.reindex(columns=[f"{name}_cv" for name in fish])
        .set_axis(fish.columns, axis=1)
        .where(fish > 0)
    )
    for year, row in cvs[(cvs > 3).any(axis=1)].iterrows():
        raise InputError(
            f"{stock} {year}: a CV of {row.max():g} is too large. Give a fraction, such as 0.15."
        )
    # Any two of the three give the third, which is then no further evidence.
    cvs["run"] = cvs["run"].mask(
        cvs["spawners"].notna() & (cvs["catch"].notna() | (fish["catch"] == 0))
    )
    for name in (name for name in fish if name != "run"):
        lacking = (fish[name] > 0) & cvs[name].isna()
        if name in ("spawners", "catch"):
            lacking &= ~(cvs["run"].notna() & cvs[["spawners", "catch"]].notna().any(axis=1))
        if not lacking.any():
            continue
        kind = name.partition("_")[0]
        value = cvs[name].median() if given[kind] is None else given[kind]
        if np.isnan(value):
            raise Lacking(
                f"{stock}: the {name} has no CV. Add a column {name}_cv, or give {_OPTIONS[kind]}, such as 0.1."
            )
        cvs.loc[lacking, name] = value
        why = ", that of its other years" * (given[kind] is None)
        assumed.append(
            f"The CV of the {name} is assumed to be {value:.2g} in {lacking.sum()} years{why}."
        )
    return cvs.clip(lower=_EXACT)


def _samples(
    stock: str,
    rows: pd.DataFrame,
    size: float | None,
    ages: Mapping[int, float] | None,
    assumed: list[str],
) -> pd.DataFrame:
    aged = by_age(rows, "sampled_age")
    if shares := aged.empty:
        aged = by_age(rows, "run_share_age")
    if aged.empty and ages:
        aged = pd.DataFrame(dict(ages), index=rows.index)
        assumed += ["Each run is assumed to have the given ages."] * (len(ages) > 1)
    aged = aged.fillna(0).loc[:, lambda table: table.sum() > 0]
    if aged.empty:
        raise Lacking(
            f"{stock}: no fish of any age is given for any year's run. Add columns such as sampled_age_4, "
            "or give usual shares with --ages 4=0.6,5=0.4."
        )
    total, sizes = aged.sum(axis=1), rows.get("fish_aged", pd.Series(np.nan, rows.index))
    if len(aged.columns) == 1:
        return aged
    if not shares:
        sizes = sizes.fillna(total if size is None else total.clip(upper=size))
        assumed += [f"A year's ages are assumed to be worth at most {size:g} fish."] if size else []
    elif (lacking := sizes.isna() & (total > 0)).any():
        if (size := size or sizes[sizes > 0].median()) != size:
            raise Lacking(
                f"{stock}: the ages are shares of an unknown number. Add a column fish_aged, or "
                "give --sample-size, such as 100."
            )
        sizes = sizes.fillna(size)
        assumed.append(
            f"The number of fish aged is assumed to be {size:g} in {lacking.sum()} years."
        )
    if not (sizes * total > 0).any():
        raise Lacking(
            f"{stock}: no fish were aged in any year. Correct the numbers aged, or give --sample-size."
        )
    return aged.mul(sizes / total.where(total > 0), axis=0)


def arrays(counts: Counts) -> dict[str, np.ndarray]:
    """All that the model of states reads. Tables are by age or index first, and then by year or brood."""
    fish, years, ages = counts.fish, counts.fish.index, np.array(counts.aged.columns)
    found = {}
    for name, columns in {
        "spawners": "spawners",
        "catch": "catch",
        "run": "run",
        "index": counts.indices,
    }.items():
        weight = 1 / np.log1p(counts.cvs[columns].to_numpy().T ** 2)
        found[f"seen_{name}"] = np.log(fish[columns].where(fish[columns] > 0, 1).to_numpy().T)
        found[f"weight_{name}"] = np.nan_to_num(weight)
    spawners = np.log(counts.escapement()).interpolate(limit_direction="both")
    odds = np.log(fish["catch"].where(fish["catch"] > 0)) - spawners
    fished = ~counts.unfished.to_numpy()
    found |= {
        "start_spawners": spawners.to_numpy(),
        "fished": np.flatnonzero(fished),
        "is_fished": fished * 1.0,
    }
    found |= {
        "start_catch": (spawners + odds.fillna(odds.median())).to_numpy()[fished],
        "fished_at": (fished.cumsum() - 1).clip(0),
    }
    # Years that are known only through other indices get a usual harvest rate of their own. With
    # one for all, a change in fishing between those eras would pass for a change in q.
    ways = (fish[counts.indices] > 0).mul(~(fish["spawners"] > 0), axis=0).to_numpy()
    eras, found["era"] = np.unique(
        (ways @ 2 ** np.arange(ways.shape[1]))[fished], return_inverse=True
    )
    found["start_usual_odds"] = np.full(len(eras), np.nan_to_num(odds.median()))
    found["start_index"] = np.nan_to_num(
        [(np.log(fish[n].where(fish[n] > 0)) - spawners).mean() for n in counts.indices]
    )

    usual = (counts.aged.sum() / counts.aged.sum().sum()).to_numpy() + 1e-3
    shares = counts.aged.to_numpy() + 10 * usual
    broods = brood_years(counts)
    returns = years.get_indexer((ages[:, None] + broods).ravel()).reshape(len(ages), -1)
    outside = returns < 0
    cells = np.arange(len(ages))[:, None] * len(years) + returns
    cells[outside] = len(ages) * len(years) + np.arange(outside.sum())
    parents = years.get_indexer(broods)
    typical = float((spawners + np.log1p(np.exp(odds.fillna(-9)))).mean())
    found |= {
        "aged": counts.aged.to_numpy().T,
        "start_ages": np.log(shares / shares[:, [usual.argmax()]])
        .T[np.arange(len(ages)) != usual.argmax()]
        .ravel(),
        "start_maturity": np.delete(np.log(usual / usual.max()), usual.argmax()),
        "age_order": np.insert(np.arange(len(ages) - 1), usual.argmax(), len(ages) - 1),
        "cells": cells,
        "start_outside": np.broadcast_to(typical + np.log(usual)[:, None], cells.shape)[outside],
        "early": np.flatnonzero(parents < 0),
        "modelled": np.flatnonzero(parents >= 0),
        "parents": parents[parents >= 0],
        "typical_run": np.array([typical]),
    }
    return {name: values for name, values in found.items() if values.size}


def brood_years(counts: Counts) -> np.ndarray:
    """Every brood that has a fish in some year of the table."""
    return np.unique(counts.fish.index.to_numpy()[:, None] - np.array(counts.aged.columns))
