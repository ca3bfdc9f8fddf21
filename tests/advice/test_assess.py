"""`assess` as a whole: its goal range, its answer, its command and its report."""

import hashlib
import io

import numpy as np
import pandas as pd
import pytest
from helpers import HOSTILE, ROOT, TRAPS, ricker, simulated

import salmonbook as sb
from salmonbook.advice import trials
from salmonbook.reports import assessment as report

HOH = ROOT / "data" / "hoh" / "spawner_recruit.csv"
YEARS = {"Empty": 1, "Short": 6, "A": 30, "B": 30, HOSTILE: 30}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "curve": "beverton_holt",
            "bias_correction": True,
            "probability": 0.5,
            "share_of_maximum": 0.8,
        },
    ],
)
def test_the_goal_range_is_where_the_yield_profile_is_high(options):
    assessment = sb.assess(simulated(ricker, 30, 0.5), **options)
    goal = assessment.goals.iloc[0]
    spawners = np.arange(200, 3000, 2.0)
    profiles = sb.profiles(
        assessment.fit,
        spawners,
        options.get("share_of_maximum", 0.9),
        bias_correction=options.get("bias_correction", False),
    )
    chances = profiles["optimal_yield"].values.ravel()
    inside = spawners[chances >= options.get("probability", 0.7)]
    assert [goal["goal_lower"], goal["goal_upper"]] == pytest.approx([inside[0], inside[-1]], abs=3)
    at_middle = np.interp(inside.mean(), spawners, chances)
    assert goal["chance_at_middle"] == pytest.approx(at_middle, abs=0.005)


def test_on_fished_stocks_with_runs_of_luck_the_advice_keeps_its_word(monkeypatch):
    """`make validate` holds 600 stocks to closer limits."""
    monkeypatch.syspath_prepend(ROOT / "validation")
    import advice_study

    shares = advice_study.fished_figures(*advice_study.fished.with_runs_of_luck(30, seed=7))
    assert shares["held"] >= 0.75 and shares["goal"] >= 0.75 and shares["good"] >= 0.75
    assert shares["stated"] == pytest.approx(shares["good"], abs=0.15)


def test_the_command_prints_what_python_gives(run):
    status, out, _ = run("assess", HOH, "--csv", "--bias-correction")
    printed = pd.read_csv(io.StringIO(out))
    estimates = sb.assess(HOH, bias_correction=True).estimates
    assert status == 0 and set(printed["model"]) == {"ricker_ar1"}
    pd.testing.assert_frame_equal(printed, estimates, rtol=1e-5, check_dtype=False)
    values = printed.set_index("quantity").loc[["supports_goal", "goal_lower", "goal_upper"]]
    assert values["mean"].equals(values["median"])
    of_a_fit = sb.estimates(sb.fit(sb.read_broods(HOH), residuals="ar1"), bias_correction=True)
    pd.testing.assert_frame_equal(estimates.head(len(of_a_fit)), of_a_fit, check_dtype=False)


def test_the_answer_is_half_a_page_with_its_cautions_first_and_runs_no_trials(run, monkeypatch):
    monkeypatch.setattr(trials, "run", None)
    _, out, _ = run("assess", HOH, "--escapement-goal", 2400)
    assert len(out.splitlines()) < 33 and "your goal of 2,400" in out
    assert out.index("low contrast") < out.index("Smsy, the escapement")


def test_models_that_agree_raise_no_caution():
    checks = sb.assess(simulated(ricker, 60, span=(100, 9000))).checks
    assert set(checks["verdict"]) == {"ok"} and "other models" in set(checks["check"])


@pytest.fixture
def five_stocks(tmp_path):
    """A file in which the first stock cannot be fitted, and the second has too few years for a goal."""
    broods = pd.concat(simulated(ricker, years, stock=name) for name, years in YEARS.items())
    broods.to_csv(tmp_path / "stocks.csv", index=False)
    return tmp_path / "stocks.csv"


@pytest.mark.parametrize("flags", [[], ["--pooled"]], ids=["apart", "pooled"])
def test_every_stock_gets_advice_or_a_reason(run, five_stocks, flags):
    status, out, stderr = run("assess", five_stocks, "--csv", *flags)
    means = pd.read_csv(io.StringIO(out)).pivot(index="stock", columns="quantity", values="mean")
    means = means.loc[list(YEARS)]
    assert status == 0 and means["supports_goal"].tolist() == [0, 0, 1, 1, 1]
    assert means["goal_lower"].notna().tolist() == [False, False, True, True, True]
    assert "Empty: NO GOAL" in stderr and "Short: NO GOAL" in stderr


def test_many_stocks_get_an_overview_and_each_can_be_selected(run, five_stocks):
    assert "Of 5 stocks, 3 can support a goal" in run("assess", five_stocks)[1]
    many = sb.assess(five_stocks)
    assert "<script>" not in many._repr_markdown_() + many.select(HOSTILE)._repr_markdown_()
    assert many.fit.stocks == sorted(list(YEARS)[1:]) and len(many.comparison) == 4 * 6
    assert many.select("b").goals.equals(sb.assess(five_stocks, stock="B").goals)


def test_a_pooled_assessment_offers_the_pooled_fit():
    table = sb.read_broods(TRAPS / "covariate_means_differ.csv", remarks=[])
    ours = sb.assess(table, pooled=True).fit
    theirs = sb.fit(table, residuals="ar1", pooled=True)
    pd.testing.assert_frame_equal(sb.estimates(ours), sb.estimates(theirs))
    assert set(ours.model.named_vars) == set(theirs.model.named_vars)


@pytest.mark.slow
def test_the_report_can_be_cited(run, tmp_path):
    status, _, _ = run("assess", HOH, "--seed", 77, "--report", tmp_path / "hoh.html")
    page = (tmp_path / "hoh.html").read_text("utf-8")
    assert status == 0 and page.count("<svg") >= 6 and "<script" not in page
    for fact in (
        hashlib.sha256(HOH.read_bytes()).hexdigest(),
        "seed 77",
        sb.__version__,
        "Uniform(-1, 1)",
        "How the file was read",
    ):
        assert fact in page


@pytest.mark.parametrize("name", ["mixed_units", "no_crowding", "two_pink_lines"])
@pytest.mark.slow
def test_a_report_is_written_for_no_goal_and_for_many_stocks(run, tmp_path, monkeypatch, name):
    monkeypatch.setattr(report, "_TRIALS", 10)
    monkeypatch.setattr(report, "_YEARS", 6)
    assert run("assess", TRAPS / f"{name}.csv", "--report", tmp_path / "r.html")[0] == 0
    assert "SHA-256" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("target", ["river.csv", "nowhere/r.html"])
def test_a_report_never_takes_the_place_of_a_table(run, tmp_path, target):
    (tmp_path / "river.csv").write_bytes(HOH.read_bytes())
    assert run("assess", tmp_path / "river.csv", "--report", tmp_path / target)[0] == 2
    assert (tmp_path / "river.csv").read_bytes() == HOH.read_bytes()


def test_doubt_does_not_shrink_a_goal_to_a_point():
    table = simulated(ricker, 20, 0.7)
    best = sb.assess(table).profiles["optimal_yield"].max()
    goal = sb.assess(table, probability=best - 0.001).goals.iloc[0]
    assert goal["goal_upper"] > 1.2 * goal["goal_lower"] and goal["chance_at_ends"] < best - 0.05


def test_a_poor_bet_on_a_weak_stock_is_no_goal():
    assert "may not replace itself" in sb.assess(TRAPS / "sgen_above_smsy.csv").goals["reason"][0]
