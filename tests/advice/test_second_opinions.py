"""Today's productivity, and the cautions that rest on other models. All stocks here are simulated."""

import cautions_study
import fished
import numpy as np
import pandas as pd
import pytest
from helpers import ricker, simulated
from scipy.optimize import brentq, minimize_scalar

import salmonbook as sb
from salmonbook.advice import feedback
from salmonbook.stocks.life_cycle import AgeSource, LifeCycle


@pytest.fixture(scope="module")
def fallen():
    """Productivity 4 for 28 broods, and then 2."""
    broods = simulated(ricker, 40, 0.2)
    broods.loc[28:, "recruits"] /= 2
    return broods


def verdict(assessment, check):
    return assessment.checks.set_index("check").loc[check, "verdict"]


def medians(assessment):
    return assessment.estimates.set_index("quantity")["median"]


def test_the_recent_points_are_those_of_the_lower_productivity(fallen):
    def recruits(spawners):
        return ricker(spawners) / 2

    smsy = minimize_scalar(lambda s: s - recruits(s), bounds=(1, 2000)).x
    sgen = brentq(lambda s: recruits(s) - smsy, 1, smsy)
    ours = medians(sb.assess(fallen))
    assert ours["umsy_recent"] == pytest.approx(1 - smsy / recruits(smsy), abs=0.06)
    assert ours[["smsy_recent", "sgen_recent"]].tolist() == pytest.approx([smsy, sgen], rel=0.15)
    assert ours["sgen_recent"] > ours["sgen"]


def test_after_a_fall_the_answer_leads_with_the_lower_rate_and_keeps_its_benchmarks(fallen):
    assessment = sb.assess(fallen)
    goal = assessment.goals.iloc[0]
    headline = str(assessment).splitlines()[0]
    assert goal["productivity_fallen"] and verdict(assessment, "falling productivity") == "caution"
    assert headline.index(f"{goal['umsy_recent']:.0%}") < headline.index(f"{goal['umsy']:.0%}")
    long_run = sb.estimates(sb.fit(fallen, residuals="ar1")).set_index("quantity")["median"]
    assert goal[["smsy", "sgen"]].tolist() == long_run[["smsy", "sgen"]].tolist()


def test_a_stock_between_the_two_sgens_is_below_only_the_recent_one():
    broods = simulated(lambda s: 3 * ricker(s), 40, 0.15)
    broods.loc[28:, "recruits"] /= 4
    ours = medians(sb.assess(broods))
    between = np.sqrt(ours["sgen"] * ours["sgen_recent"])
    later = pd.DataFrame(
        {"stock": "Simulated", "brood_year": range(1990, 1994), "spawners": between}
    )
    ours = medians(sb.assess(pd.concat([broods, later])))
    assert ours["below_sgen"] < 0.5 and ours["below_sgen_recent"] > 0.9


def test_a_stock_that_can_no_longer_replace_itself_is_given_no_harvest():
    broods = simulated(lambda s: 2 * ricker(s), 60, 0.2)
    broods.loc[52:, "recruits"] /= 12
    assessment = sb.assess(broods, residuals="independent")
    assert "can bear no harvest" in str(assessment).splitlines()[0]
    assert medians(assessment)["below_sgen_recent"] > 0.9


def test_a_steady_stock_gets_no_caution():
    assessment = sb.assess(simulated(ricker, 40, 0.3))
    assert assessment.goals["cautions"].item() == ""
    assert assessment.productivity["median"].between(3, 5).all()


def test_on_fished_stocks_the_recent_umsy_is_near_the_truth():
    figures = cautions_study.after_a_fall(*fished.halved(20, seed=3))
    assert abs(figures["recent_error"]) < 0.06 < figures["long_run_error"]
    assert figures["held"] >= 0.75


def test_a_model_under_which_the_advice_does_badly_is_a_caution():
    """Recruits level off almost at once, so Ricker's goal is far too high."""
    broods = simulated(lambda s: 6 * s / (1 + s / 200), 40, 0.2, span=(30, 6000))
    assessment = sb.assess(broods)
    goal = assessment.goals.iloc[0]
    middle = (goal["goal_lower"] + goal["goal_upper"]) / 2
    most_yield = 200 * (np.sqrt(6) - 1) ** 2
    assert (6 * middle / (1 + middle / 200) - middle) / most_yield < 0.75
    assert verdict(assessment, "other models") == "caution"


@pytest.mark.parametrize("cv", [0, 0.3])
def test_stocks_with_no_density_dependence_seldom_pass_the_simulated_check(cv):
    life_cycle = LifeCycle(fished.AGES, AgeSource.GIVEN)
    broods = fished.miscounted(fished.uncrowded(150, seed=4, linked=True), cv, seed=5)
    chances = []
    for _, rows in broods.groupby("stock"):
        cvs = pd.Series(cv, rows["brood_year"], dtype=float)
        chances.append(feedback.chance_of_mimicry(rows, life_cycle, cvs))
    assert np.mean(np.array(chances) <= 0.05) <= 0.13
    assert 0.3 < np.median(chances) < 0.7


@pytest.mark.slow
def test_where_only_the_simulated_check_fails_it_is_the_first_caution():
    goals = sb.assess(fished.uncrowded(30, seed=3, linked=True)).goals.query("supports_goal")
    warned = goals[goals["cautions"].str.contains("density dependence")]
    assert len(warned) > 0 and warned["cautions"].str.startswith("density dependence").all()


def test_a_covariate_that_explains_a_fall_is_not_taken_for_density_dependence():
    """Spawners were many just when the sea was poor, and there is no crowding."""
    rng = np.random.default_rng(0)
    broods = simulated(lambda s: 2 * s, 30, 0.1, span=(2000, 6000))
    broods["warmth"] = broods["spawners"] / 2000 + rng.normal(0, 0.1, 30)
    broods["recruits"] *= np.exp(-broods["warmth"])
    life_cycle = LifeCycle(fished.AGES, AgeSource.GIVEN)
    no_cvs = pd.Series(dtype=float)
    assert feedback.chance_of_mimicry(broods, life_cycle, no_cvs) < 0.05
    assert feedback.chance_of_mimicry(broods, life_cycle, no_cvs, "warmth") > 0.05


def test_a_fall_that_a_covariate_explains_is_still_a_fall(fallen):
    rng = np.random.default_rng(1)
    warm = fallen.assign(warmth=(fallen.index >= 28) + rng.normal(0, 0.02, 40))
    goal = sb.assess(warm, covariate="warmth").goals.iloc[0]
    umsy_at_a_productivity_of_2 = 0.315
    assert goal["productivity_fallen"]
    assert goal["umsy_recent"] == pytest.approx(umsy_at_a_productivity_of_2, abs=0.06)


def test_one_poor_brood_after_a_gap_leads_no_answer():
    broods = simulated(ricker, 40, 0.2)
    broods.loc[32:38, "recruits"] = np.nan
    broods.loc[39, "recruits"] /= 10
    assessment = sb.assess(broods)
    assert not assessment.goals["productivity_fallen"].item()
    assert verdict(assessment, "falling productivity") == "caution"


def test_a_fall_that_is_sure_but_tiny_is_no_caution(hoh):
    assessment = sb.assess(hoh, residuals="random_walk")
    assert medians(assessment)["chance_productivity_fell"] > 0.9
    assert verdict(assessment, "falling productivity") == "ok"
