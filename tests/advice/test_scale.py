"""A goal such as "1.500" is one and a half fish, and each answer says so at once."""

import daily_runs
import numpy as np
import pandas as pd
import pytest
from helpers import ricker, simulated

import salmonbook as sb

BROODS = simulated(ricker, 25, stock="Alder")


def assessed(goal):
    return sb.assess(BROODS, escapement_goal=goal)


def forecast(goal):
    return sb.forecast_run(BROODS, escapement_goal=goal)


def in_season(goal):
    counts = daily_runs.simulated(np.random.default_rng(0), years=7, width=4)
    return sb.forecast_in_season(counts[counts["date"] <= "2024-07-14"], escapement_goal=goal)


def fishery(benchmark):
    both = pd.concat([BROODS, simulated(ricker, 25, stock="Birch", seed=1)])
    return sb.assess_mixed_stock(both, benchmarks=f"Alder={benchmark}", trials=20, years=8)


@pytest.mark.parametrize("answer", [assessed, forecast, in_season, fishery])
def test_a_number_far_from_every_count_is_doubted_in_the_headline(answer):
    headline, *_ = repr(answer("1.500")).split("\n\n")
    assert "it was read as 1.5," in " ".join(headline.split())
    assert "was read as" not in repr(answer("1500"))


def test_thousands_in_a_pair_get_their_remedy():
    with pytest.raises(sb.InputError, match="write 1200 for 1,200"):
        fishery("1,200")
