"""A goal from past escapements alone, by the tiers of Clark et al. (2014). It is a proxy for Smsy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from salmonbook._support.prose import about, joined, percent
from salmonbook.advice.checks import Check, judged, when
from salmonbook.errors import InputError

FEWEST_YEARS = 10
_HARD = 0.4  # the harvest rate from which the tiers are not advised


@dataclass(frozen=True)
class Proxy:
    """The range (fish), the percentiles that bound it, and why those, in words."""

    lower: float
    upper: float
    percentiles: tuple[float, float]
    basis: list[str]


def applies(rows: pd.DataFrame) -> bool:
    return rows.filter(regex="^(recruits.*|run|catch)$").isna().all(axis=None)


def goal(
    rows: pd.DataFrame,
    count_error: str | None,
    harvest_rate: float | None,
    percentiles: Sequence[float] | None,
) -> tuple[Proxy | None, list[Check]]:
    if (given := percentiles) and not (
        len(given) == 2 and given[0] < given[1] <= 100 and given[1] > 1
    ):
        raise InputError("Give two percentiles from 0 to 100, the lower first, such as 15,75.")
    fish = rows.set_index("brood_year")["spawners"].dropna()
    zeros, fish = fish.index[fish == 0], fish[fish > 0]
    few = when(
        len(fish) < FEWEST_YEARS, f"That is too few years: a goal needs at least {FEWEST_YEARS}."
    )
    checks = [judged("years", f"There are {len(fish)} years of escapement.", fatal=few)]
    if len(zeros):
        remedy = "It is left out. If no fish came, the stock is worse off than this shows."
        checks.append(judged("recent counts", f"The count is zero in {joined(zeros)}.", remedy))
    if few:
        return None, checks
    contrast, rough = fish.max() / fish.min(), count_error != "low"
    rate, source = harvest_rate, "as you gave it"
    if rate is None and "run" in rows and rows["run"].notna().any():
        rate, source = (1 - rows["spawners"] / rows["run"]).mean(), "as in your table"
    hard = rate is not None and rate >= _HARD
    tier, usual = (3, (5, 65)) if contrast <= 8 else (1, (20, 60)) if rough else (2, (15, 65))
    low, high = given or ((25, 75) if hard else usual)
    flat = "At 4 or less, with high counting error, the method is not advised."
    checks += [
        judged(
            "proxy",
            "This goal comes from past escapements alone.",
            "It is a proxy for Smsy, and no estimate of it. If the stock has long been overfished, it is too low.",
        ),
        judged(
            "contrast",
            f"The most spawners are {about(contrast, 3)} times the fewest.",
            when(contrast <= 4 and rough, flat),
            when(
                contrast <= 4 and rough and not given,
                f"{flat} For a weir or a tower, give --count-error low.",
            ),
        ),
    ]
    if hard:
        advice = "From 40% the tiers are not advised. The 25th to 75th percentiles, or higher, have been suggested."
        checks.append(judged("harvest rate", f"The mean harvest rate is {percent(rate)}.", advice))
    why = (
        "as you gave them"
        if given
        else "for a stock that is fished hard"
        if hard
        else f"tier {tier} of Clark et al. (2014)"
    )
    error = "high, as for aerial and foot surveys" if rough else "low, as for weirs and towers"
    basis = [
        f"The range is percentiles {low:g} to {high:g} of {len(fish)} escapements from "
        f"{fish.index.min()} to {fish.index.max()}: {why}.",
        f"Counting error is {'assumed' if count_error is None else 'taken'} to be {error}. Change "
        "that with --count-error.",
        "The mean harvest rate is assumed to be under 40%. Give it with --harvest-rate."
        if rate is None
        else f"The mean harvest rate is {percent(rate)}, {source}.",
    ]
    if any(verdict == "no goal" for _, verdict, _ in checks):
        return None, checks
    lower, upper = np.percentile(fish, [low, high])
    return Proxy(lower, upper, (low, high), basis), checks
