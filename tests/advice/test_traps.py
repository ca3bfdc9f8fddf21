"""Simulated stocks with known answers, each of which invites a confident wrong number."""

import functools
import io
import os

import numpy as np
import pandas as pd
import pytest
from helpers import TRAPS, command, ricker, simulated

import salmonbook as sb


def trap(name, **options):
    return sb.read_broods(TRAPS / f"{name}.csv", remarks=[], **options)


def medians(out):
    return pd.read_csv(io.StringIO(out)).pivot(index="stock", columns="quantity", values="median")


def check(fit, name):
    return sb.check_fit(fit).set_index("check").loc[name]


def at_rate(trials, rate):
    return trials.set_index("exploitation_rate").loc[rate]


def test_pooled_stocks_are_each_judged_at_their_own_mean_covariate(run):
    _, out, _ = run(
        "fit", TRAPS / "covariate_means_differ.csv", "--covariate", "sst", "--pooled", "--csv"
    )
    assert medians(out)["umsy"].dropna().tolist() == pytest.approx([0.56] * 3, abs=0.02)


def test_a_missed_target_does_not_take_a_whole_run():
    assessment = sb.assess(trap("high_productivity"), return_ages={4: 1})
    assert assessment.goals["umsy"][0] == pytest.approx(0.81, abs=0.01)
    without = at_rate(assessment.harvest_trials(outcome_error=0), 0.8)
    missed = at_rate(assessment.harvest_trials(outcome_error=0.15), 0.8)
    assert without["risk"] < 0.002 and missed["risk"] < 0.02 and missed["closed"] == 0


def test_a_smsy_that_the_prior_sets_is_withheld():
    level = trap("level_recruits")
    on_prior = check(sb.fit(level, "beverton_holt"), "prior")
    assert on_prior["verdict"] == "no goal" and "the prior sets Smsy" in on_prior["message"]
    assert check(sb.fit(level, "ricker"), "prior")["verdict"] == "ok"
    capped = sb.fit(simulated(ricker), priors={"smax": sb.Uniform(500, 1900)})
    assert check(capped, "prior")["verdict"] == "caution"


@pytest.mark.parametrize(("stock", "fires"), [("Skagit-Pink-Odd", True), ("Kenai-Sockeye", False)])
def test_the_prior_check_agrees_with_a_refit_on_real_stocks(pacific, stock, fires):
    broods = sb.one_stock(pacific, stock)
    usual = sb.fit(broods, "beverton_holt")
    wide = sb.fit(
        broods,
        "beverton_holt",
        {"beta": sb.HalfNormal(200 / broods["spawners"].max())},
        method="grid",
    )
    before = float(sb.reference_points(usual)["smsy"].median())
    after = float(sb.reference_points(wide)["smsy"].median())
    assert (after < 0.8 * before) == fires
    assert (check(usual, "prior")["verdict"] != "ok") == fires


def test_density_dependence_is_a_fact_about_the_data():
    flat = trap("no_crowding")
    fits = [
        sb.fit(flat, curve, method="grid")
        for curve in ("ricker", "beverton_holt", "logistic_hockey_stick")
    ]
    fits += [fits[0].thin(40), sb.fit(flat, residuals="random_walk", seed=5)]
    messages = set()
    for fit in fits:
        checks = sb.check_fit(fit)
        messages.add(tuple(checks.query("check == 'density dependence'")["message"]))
        assert checks.query("verdict == 'no goal'")["stock"].nunique() >= 18
    assert len(messages) == 1


def test_a_curve_with_no_limit_gives_no_goal():
    assert not sb.assess(simulated(ricker), curve="density_independent").goals["supports_goal"][0]


def test_fit_withholds_one_goal_for_two_pink_lines_and_assess_gives_two(run):
    status, out, stderr = run("fit", TRAPS / "two_pink_lines.csv", "--csv")
    assert (
        status == 0 and "odd and even" in stderr and medians(out)["supports_goal"].tolist() == [0]
    )
    by_line = medians(run("assess", TRAPS / "two_pink_lines.csv", "--csv")[1])
    lines = ["Twin Creek pink (odd years)", "Twin Creek pink (even years)"]
    assert by_line.loc[lines, "smsy"].tolist() == pytest.approx([56_000, 560_000], rel=0.05)
    assert by_line["umsy"].tolist() == pytest.approx([0.56, 0.56], abs=0.02)


@pytest.mark.parametrize(
    ("columns", "stocks"),
    [
        ({"stock": "Twin", "Species": "Pink"}, 2),
        ({"stock": "Twin", "Species": "O. gorbuscha"}, 2),
        ({"stock": "Twin", "Age 2": lambda t: t["recruits"]}, 2),
        ({"stock": "TwinCreekPinks"}, 2),
        ({"stock": "Twin_pink_salmon"}, 2),
        ({"stock": "Pinkut"}, 1),
        ({"stock": "Pink Creek"}, 1),
        ({"stock": "Pink", "Species": "Coho"}, 1),
    ],
)
def test_pink_salmon_are_known_by_species_name_or_age(columns, stocks):
    table = sb.read_broods(trap("two_pink_lines").assign(**columns), remarks=[])
    assert len(sb.assess(table).stocks) == stocks


def test_autocorrelation_steps_from_brood_to_brood_of_one_line():
    line = trap("one_pink_line_ar1")
    renumbered = line.assign(stock="Any", brood_year=range(len(line)))
    ours = sb.fit(line, residuals="ar1")["phi"]
    theirs = sb.fit(renumbered, residuals="ar1")["phi"]
    assert ours.values == pytest.approx(theirs.values)
    assert ours.quantile([0.05, 0.5, 0.95]).values == pytest.approx([0.51, 0.73, 0.93], abs=0.03)

    both = pd.concat([line, line.assign(brood_year=line["brood_year"] + 1)])
    fit = sb.fit(both, residuals="ar1")
    by_line = fit.log_likelihood().groupby(fit.log_likelihood()["brood_year"] % 2).sum()
    assert by_line.values[:, 0] == pytest.approx(by_line.values[:, 1])


def test_an_absent_line_stays_absent():
    line = trap("one_pink_line_ar1")
    half = at_rate(sb.assess(line, residuals="independent").harvest_trials(), 0.5)
    assert half["closed"] == 0.5 and half["risk"] < 0.3
    assert half["catch"] == pytest.approx(31_000, rel=0.2)
    fish = sb.Population.from_fit(sb.fit(line, residuals="ar1"), line, {2: 1})
    paths = sb.simulate(fish, sb.FixedRate(0.5), 20)["run"].squeeze("stock")
    assert ((paths > 0).all("trial") == (paths["year"] % 2 == 0)).all() and paths[::2].max() == 0


def test_a_prior_that_the_data_contradict_is_named(outside, run):
    _, out, stderr = run("fit", outside / "kenai_sockeye.csv", "--capacity-prior", 1800, "--csv")
    assert "They conflict" in stderr and medians(out)["supports_goal"].tolist() == [0]


@pytest.mark.parametrize(
    ("curve", "priors", "verdict"),
    [
        ("ricker", {"smax": sb.LogNormal.from_cv(2, 0.4)}, "no goal"),
        ("ricker", {"smax": sb.LogNormal.from_cv(2e6, 0.4)}, "no goal"),
        ("ricker", {"smax": sb.LogNormal.from_cv(4000, 0.001)}, "no goal"),
        ("ricker", {"smax": sb.LogNormal.from_cv(2300, 0.4)}, "ok"),
        ("ricker", {"productivity": sb.Uniform(1, 2)}, "no goal"),
        ("beverton_holt", {"capacity": sb.LogNormal.from_cv(30, 0.4)}, "no goal"),
    ],
)
def test_conflict_is_found_for_any_prior_and_curve(curve, priors, verdict):
    fit = sb.fit(simulated(ricker), curve, priors, method="grid")
    assert check(fit, "prior conflict")["verdict"] == verdict


def test_a_zero_is_named_and_does_not_decide_the_status():
    table = trap("recent_zero")
    assessment = sb.assess(table)
    assert assessment.status["spawners"].tolist() == pytest.approx([8000] * 3)
    assert assessment.status["probability"][0] < 0.01 and "zero in 2017" in str(assessment)
    assert assessment.harvest_trials(trials=100)["closed"].min() == 0

    gone = sb.assess(table.assign(spawners=table["spawners"].where(table["brood_year"] < 2017, 0)))
    assert gone.status["probability"].isna().all() and "No status is given" in str(gone)
    token = sb.assess(table.replace({"spawners": {0: 1}}))
    assert "It decides the status" in " ".join(str(token).split())


def test_reference_points_that_are_shown_together_come_from_the_same_draws(run):
    _, out, _ = run("fit", TRAPS / "sgen_above_smsy.csv", "--csv")
    estimates = pd.read_csv(io.StringIO(out)).set_index("quantity")
    ends = ["mean", "p5", "median", "p95"]
    assert estimates.loc["cannot_replace", "mean"] > 0.05
    assert (estimates.loc["sgen", ends] <= estimates.loc["smsy", ends]).all()


@pytest.mark.parametrize("verb", ["fit", "assess"])
def test_mixed_units_are_questioned(run, verb):
    status, out, stderr = run(verb, TRAPS / "mixed_units.csv", "--csv")
    assert status == 0 and "units" in stderr and medians(out)["supports_goal"].tolist() == [0]


@pytest.mark.parametrize("scale", [100, 0.001, np.where(np.arange(60) < 20, 1000, 1)])
def test_other_mixtures_of_units_are_questioned(scale):
    table = simulated(ricker)
    assert "units" in sb.assess(table.assign(recruits=table["recruits"] * scale)).goals["reason"][0]


@pytest.mark.slow
def test_single_precision_in_pytensor_changes_nothing(run, tmp_path):
    broods = simulated(lambda s: 5 * s / (1 + s / 1e6), span=(1e5, 6e6))
    broods.to_csv(tmp_path / "big.csv", index=False)
    words = ["fit", tmp_path / "big.csv", "--curve", "beverton_holt", "--csv"]
    usual_smsy = medians(run(*words)[1])["smsy"].item()
    assert usual_smsy == pytest.approx(1.24e6, rel=0.2)

    # PyTensor reads its flags as it loads, so this needs a process and a cache of its own.
    changes = {"PYTENSOR_FLAGS": "floatX=float32", "SALMONBOOK_CACHE": str(tmp_path / "cache")}
    done = command(*words, env={**os.environ, **changes})
    assert done.returncode == 0, done.stderr
    assert medians(done.stdout)["smsy"].item() == pytest.approx(usual_smsy, rel=0.01)


@pytest.mark.parametrize("disguised", [False, True])
def test_no_cache_serves_a_users_function(disguised):
    def effect(spawners, k):
        return -k * spawners / unit

    if disguised:
        effect = functools.wraps(sb.ricker.effect)(effect)
        del effect.__wrapped__
    slopes = []
    for unit in 10000, 1000:  # noqa: B007
        fit = sb.fit(trap("high_productivity"), sb.Curve("own", effect), {"k": sb.HalfNormal(1)})
        slopes.append(float(fit["k"].median()))
    assert slopes == pytest.approx([0.97, 0.10], abs=0.01)
