"""The closed loop, against the open one and a plain loop that calls an ordinary fit."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ricker, simulated

import salmonbook as sb
from salmonbook.models import many

TRUTH, AGES = {"productivity": 4, "beta": 1 / 2000}, {3: 0.3, 4: 0.7}


def smsy(broods):
    return float(sb.reference_points(sb.fit(broods, draws=20_000))["smsy"].median())


@pytest.mark.parametrize(
    "rule", [sb.FixedEscapement(sb.sweep("goal", [800, 1500])), sb.GoalRange(800, 1500)]
)
def test_with_no_errors_it_is_the_open_loop(rule):
    fish = sb.Population(sb.ricker, TRUTH | {"sigma": 0.5}, 1000, AGES)
    options = {"trials": 50, "outcome_error": 0.2, "loss": 0.1}
    xr.testing.assert_identical(
        sb.simulate(fish, rule, management=sb.Management(), **options),
        sb.simulate(fish, rule, **options),
    )


@pytest.mark.parametrize(
    ("years", "sigma", "most"), [(10, 0.6, 3000), (40, 0.1, 6000), (30, 0.8, 900)]
)
def test_many_fits_at_once_are_the_ordinary_fit(years, sigma, most):
    broods = simulated(ricker, years, sigma, span=(100, most))
    log_a, beta = many.ricker_draws(*broods[["spawners", "recruits"]].to_numpy().T[..., None])
    exact = sb.reference_points(
        sb.ricker, productivity=xr.DataArray(np.exp(log_a[0])), beta=xr.DataArray(beta[0])
    )
    assert many.ricker_smsy(log_a, beta)[0] == pytest.approx(exact["smsy"].values, rel=1e-6)
    assert float(exact["smsy"].median()) == pytest.approx(smsy(broods), rel=0.02)


@pytest.mark.parametrize("window", [None, 15])
def test_reviews_agree_with_a_plain_loop(window):
    record, years, trials = simulated(ricker, 20), range(1970, 1992), 2
    luck = np.random.default_rng(1).normal(0, 0.4, (26, trials))
    known = xr.DataArray(luck, {"year": range(1966, 1992)}, ("year", "trial"))
    managers = sb.Management(0.3, 0.25, every=5, record=record, window=window)
    fish = sb.Population(sb.ricker, TRUTH, record, AGES, deviations=known)
    paths = sb.simulate(fish, sb.FixedEscapement(700), len(years), management=managers).squeeze(
        "stock"
    )
    z = {n: np.random.default_rng([1, n]).standard_normal((len(years), trials)) for n in (7, 8)}
    for trial in range(trials):
        spawners = record.set_index("brood_year")["spawners"].to_dict()
        counted, seen, goal = (
            dict(spawners),
            record.set_index("brood_year")["recruits"].to_dict(),
            700,
        )

        def home(brood, age, spawners=spawners, trial=trial):
            return AGES[age] * ricker(spawners[brood]) * np.exp(luck[brood - 1966, trial])

        miscount = {}
        for n, year in enumerate(years):
            if n and n % 5 == 0:
                for brood in range(1966, year - 4):
                    seen[brood] = sum(home(brood, a) * miscount.get(brood + a, 1) for a in AGES)
                rows = [("S", b, counted[b], seen[b]) for b in range(1950, year - 4)][
                    -(window or 0) :
                ]
                ordinary = smsy(pd.DataFrame(rows, columns=record.columns))
                goal = paths["goal"].sel(year=year)[trial].item()  # so that noise does not add up
                assert goal == pytest.approx(ordinary, rel=0.015)
            run = sum(home(year - age, age) for age in AGES)
            catch = run * max(0, 1 - goal / (run * np.exp(0.3 * z[7][n, trial])))
            spawners[year] = run - catch
            counted[year] = spawners[year] * np.exp(np.sqrt(np.log1p(0.25**2)) * z[8][n, trial])
            miscount[year] = (counted[year] + catch) / run
            assert paths["catch"].sel(year=year)[trial].item() == pytest.approx(catch)


def test_the_result_does_not_depend_on_blocks():
    fish = sb.Population(sb.ricker, TRUTH | {"sigma": 0.5}, 1000, AGES)
    managers = sb.Management(sb.sweep("error", [0, 0.5]), 0.2, every=4)
    one, other = (
        sb.simulate(
            fish, sb.GoalRange(800, 1500), 30, trials=40, management=managers, block_size=size
        )
        for size in (7, 10**5)
    )
    xr.testing.assert_allclose(one, other)
    assert (
        one["goal"].sel(year=slice(9)).isnull().all() and one["goal"].sel(year=30).notnull().all()
    )


def test_a_goal_range_shares_the_surplus():
    run = np.array([0, 500, 1000, 1400, 2000, 9000.0])
    assert run * (1 - sb.GoalRange(1000, 1500)(run)) == pytest.approx(
        [0, 500, 1000, 1200, 1500, 1500]
    )


def test_what_cannot_be_reviewed_is_refused():
    fish = sb.Population(sb.ricker, TRUTH, 1000, AGES)
    with pytest.raises(sb.InputError, match="FixedEscapement"):
        sb.simulate(fish, sb.FixedRate(0.3), management=sb.Management(every=5))
    with pytest.raises(sb.InputError, match="every"):
        sb.Management(escapement_cv=0.2)


def test_an_assessment_prices_each_imperfection(hoh):
    river = sb.assess(hoh)
    loop = river.management_trials(trials=100)
    past = sb.forecast_run(hoh).table.query("method == 'ensemble'").dropna(subset="observed")
    assert loop["forecast_error"][0] == pytest.approx(
        np.sqrt((np.log(past["observed"] / past["median"]) ** 2).mean())
    )
    lost = river.management_trials(trials=100, forecast_error=0.8).set_index(["rule", "case"])[
        "lost"
    ]
    assert lost["fixed_rate", "forecast"] == 0 and lost["fixed_escapement", "forecast"] > 0.1
    assert lost["fixed_escapement", "decline_stale"] > 0
