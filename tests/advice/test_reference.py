import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq, minimize_scalar

import salmonbook as sb

S = np.array([50.0, 900, 7000])
CURVES = [
    (sb.ricker, {"beta": 1e-3}, 4 * S * np.exp(-S / 1000)),
    (sb.beverton_holt, {"beta": 1e-3}, 4 * S / (1 + S / 1000)),
    (sb.schnute_kronlund, {"beta": 1e-3, "shape": 0.5}, 4 * S / (1 + S / 2000) ** 2),
    (sb.deriso, {"beta": 1e-3, "shape": -0.25}, 4 * S * (1 + S / 4000) ** -4),
    (sb.power, {"beta": 0.8}, 4 * S**0.8),
    (
        sb.logistic_hockey_stick,
        {"beta": 1e-3},
        4000
        * (1 + np.exp(-1))
        * (S / 1000 - np.log((1 + np.exp(S / 1000 - 1)) / (1 + np.exp(-1)))),
    ),
    (
        sb.depensatory(sb.ricker),
        {"beta": 1e-3, "depensation": 30},
        4 * S**2 / (S + 30) * np.exp(-S / 1000),
    ),
    (
        sb.depensatory(sb.beverton_holt, "threshold"),
        {"beta": 1e-3, "depensation": 20},
        4 * (S - 20) / (1 + (S - 20) / 1000),
    ),
]
each_curve = pytest.mark.parametrize(
    ("curve", "own", "expected"), CURVES, ids=[c[0].name for c in CURVES]
)


@each_curve
def test_curve_follows_its_textbook_equation(curve, own, expected):
    assert curve(S, 4, **own) == pytest.approx(expected)
    assert curve(0.0, 4, **own) == 0


@each_curve
def test_reference_points_match_scalar_root_finding(curve, own, expected):
    def recruits(s):
        return curve(s, 4, **own)

    points = sb.reference_points(curve, productivity=4, **own)
    seq = brentq(lambda s: recruits(s) - s, 200, 1e6)
    smsy = minimize_scalar(lambda s: s - recruits(s), bounds=(100, seq)).x
    sgen = brentq(lambda s: recruits(s) - smsy, 1e-6, smsy)
    found = [float(points[name]) for name in ("seq", "smsy", "sgen", "umsy")]
    assert found == pytest.approx([seq, smsy, sgen, 1 - smsy / recruits(smsy)], rel=1e-5)


@each_curve
def test_with_no_luck_a_stock_settles_at_seq_unfished_and_at_smsy_when_fished_at_umsy(
    curve, own, expected
):
    points = sb.reference_points(curve, productivity=4, **own)
    stock = sb.Population(curve, {"productivity": 4, **own}, 700, {3: 0.4, 4: 0.6})
    rates = sb.sweep("rate", [0, float(points["umsy"])])
    last = sb.simulate(stock, sb.FixedRate(rates), 600)["spawners"].isel(year=-1).values.ravel()
    assert last == pytest.approx([float(points["seq"]), float(points["smsy"])], rel=1e-5)


def test_only_a_curve_that_falls_has_a_finite_smax():
    assert sb.reference_points(sb.beverton_holt, productivity=4, beta=1e-3)["smax"] == np.inf
    dome = sb.reference_points(sb.schnute_kronlund, productivity=4, beta=1e-3, shape=0.5)
    assert float(dome["smax"]) == pytest.approx(2000, rel=1e-4)


@pytest.mark.parametrize("curve", [sb.ricker, sb.beverton_holt])
def test_draws_that_cannot_replace_themselves_are_counted(curve):
    draws = xr.DataArray([0.5, 0.9, 3, 5], dims="draw")
    points = sb.reference_points(curve, productivity=draws, beta=1e-3)
    assert points["cannot_replace"].values.tolist() == [True, True, False, False]
    assert points["umsy"].values[:2].tolist() == [0, 0]
    assert sb.profiles(curve, 1e5, productivity=draws, beta=1e-3)["overfishing"] == 0.5


def test_bias_correction_uses_the_stationary_variance():
    points = sb.reference_points(
        sb.ricker, productivity=3, beta=1e-3, sigma=0.6, phi=0.5, bias_correction=True
    )
    assert float(points["seq"]) == pytest.approx(1000 * (np.log(3) + 0.36 / 0.75 / 2))


def test_profiles_match_a_beverton_holt_case_worked_by_hand():
    # Yield is 4S / (1 + S / 1000) - S: 1,000 at Smsy = 1,000, and 833 at 500 and 667 at 2,000.
    found = sb.profiles(sb.beverton_holt, [500, 1000, 2000, 9500], productivity=4, beta=1e-3)
    assert found["optimal_yield"].values.tolist() == [0, 1, 0, 0]
    assert found["overfishing"].values.tolist() == [1, 0, 0, 0]
    assert found["optimal_recruitment"].values.tolist() == [0, 0, 0, 1]


def test_status_matches_a_beverton_holt_case_worked_by_hand():
    # With productivity 4, Smsy is 1,000 and Sgen 333. With 0.5 the stock cannot replace itself.
    draws = xr.DataArray([4, 4, 4, 0.5], dims="draw")
    found = sb.status(sb.beverton_holt, [330, 340, 790, 810], productivity=draws, beta=1e-3)
    assert found["below_sgen"].values.tolist() == [1, 0.25, 0.25, 0.25]
    assert found["between"].values.tolist() == [0, 0.75, 0.75, 0]
    assert found["above_80_smsy"].values.tolist() == [0, 0, 0, 0.75]


def test_repeat_spawner_factors_match_the_hoh_report():
    factors = sb.first_spawner_shares({4: 0.4725, 5: 0.467, 6: 0.0605}, 0.1094)
    assert list(factors.values()) == pytest.approx([0.4725, 0.3701, 0.048], abs=1e-4)


def test_recruits_are_credited_to_their_brood_by_calendar_year():
    run = pd.Series({2004: 100, 2005: 200, 2006: 400, 2008: 800})
    totals = sb.recruits_by_age(run, {4: 0.75, 5: 0.25}).sum(axis=1, skipna=False).dropna()
    assert totals.to_dict() == {2000: 75 + 50, 2001: 150 + 100}


def test_recruits_are_solved_from_ages_by_brood():
    ages = pd.DataFrame({3: [0.9, 0.8, 0.7], 4: [0.1, 0.2, 0.3]}, [2000, 2001, 2002])
    run = pd.Series({2003: 90, 2004: 160 + 10, 2005: 210 + 40})
    assert sb.recruits_from_brood_ages(run, ages).tolist() == pytest.approx([100, 200, 300])


def test_logistic_benchmark_agrees_with_statsmodels_on_real_subpopulations(outside):
    import statsmodels.api as sm

    keys = ["stock", "subpopulation", "return_year"]
    table = sb.read_table(
        outside / "interior_fraser_subpopulations.csv", keys, ["spawners"], add_up=True
    )
    found = sb.subpopulation_benchmarks(table).query(
        "method == 'logistic regression' and stock != 'all'"
    )
    assert len(found) >= 2
    for row in found.itertuples():
        wide = table[table["stock"] == row.stock].pivot(
            index="return_year", columns="subpopulation", values="spawners"
        )
        total, parts = (
            np.exp(np.log(x).rolling(3).mean()).dropna() for x in (wide.sum(axis=1), wide)
        )
        met = (parts >= 1000).mean(axis=1) >= (0.5 if row.objective == "short_term" else 1)
        a, b = sm.Logit(met * 1, sm.add_constant(total.to_numpy() / 1000)).fit(disp=0).params
        assert row.benchmark == pytest.approx(1000 * (np.log(19) - a) / b, rel=1e-3)


def test_a_benchmark_says_when_the_regression_has_no_answer():
    total = pd.Series([1, 2, 3, 4])
    assert sb.logistic_benchmark(total, total > 2) == (3, "smallest total that met it")
    assert sb.logistic_benchmark(total, total > 9)[1] == "never met"
