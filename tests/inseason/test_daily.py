"""The update from daily counts, against known totals, a separate reference method, and real rivers."""

import io

import daily_runs
import in_season_study
import numpy as np
import pandas as pd
import pytest
from helpers import HOSTILE
from scipy import integrate, stats

import salmonbook as sb
from salmonbook.inseason.daily.update import LogT, Total

ENDS = ["p10", "median", "p90"]


@pytest.fixture(scope="module")
def counts():
    return daily_runs.simulated(np.random.default_rng(0), years=16)


@pytest.fixture(scope="module")
def daily_counts():
    if not in_season_study.DAILY_COUNTS.is_dir():
        pytest.skip("the agencies' files are not beside this checkout")
    return in_season_study.DAILY_COUNTS


def until(counts, date):
    return counts[counts["date"] <= date]


def between(counts, first, last):
    return counts["date"].between(first, last)


def test_real_rivers_do_as_well_as_the_reference(daily_counts):
    results = in_season_study.compared(in_season_study.real_rivers())
    published = [0.30, 0.26, 0.17, 0.08, 0.03]
    assert results["reference"].tolist() == pytest.approx(published, abs=0.011)
    assert (results["updated"] <= np.add(published, 0.02)).all()
    assert 0.7 <= results["held"].mean() <= 0.9


def test_simulated_rivers_beat_the_reference_and_their_intervals_hold():
    rng = np.random.default_rng(1)
    results = in_season_study.compared([daily_runs.simulated(rng, 25) for _ in range(8)])
    assert results["updated"].mean() < results["reference"].mean()
    assert (results["updated"] < results["preseason"]).all()
    assert 0.7 <= results["held"].mean() <= 0.9


def test_the_product_of_two_forecasts_agrees_with_quadrature():
    sources = [LogT(10, 0.5, 8), LogT(8.5, 0.15, 13)]

    def density(log_total):
        return stats.t.pdf(log_total, 8, 10, 0.5) * stats.t.pdf(log_total, 13, 8.5, 0.15)

    whole = integrate.quad(density, np.log(5000), 15, points=[10])[0]
    below = integrate.quad(density, np.log(5000), np.log(6000))[0] / whole
    total = Total.weighed(sources, counted=5000)
    assert total.chance_under(6000) == pytest.approx(below, abs=0.002)
    assert total.quantiles(np.array([0, below])) == pytest.approx([5000, 6000], rel=0.002)
    assert total.chance_under(5000) == 0


@pytest.mark.parametrize("peak", ["07-15", "01-05"])
def test_a_past_days_forecast_is_that_of_a_file_cut_off_on_that_day(peak):
    rng = np.random.default_rng(2)
    counts = daily_runs.simulated(rng, years=9, peak=peak)
    counts = counts[rng.random(len(counts)) > 0.1]
    counts = counts[~between(counts, f"2018-{peak}", "2018-11-01")]  # a weir that was pulled early
    past = sb.forecast_in_season(counts).table.dropna(subset="observed")
    assert past["date"].nunique() >= 10
    for date, rows in past.groupby("date"):
        cut = sb.forecast_in_season(until(counts, date)).table.tail(3)
        last_count = until(counts, date)["date"].max()  # the day before, if that day was lost
        assert set(cut["date"]) == {f"{last_count:%F}"} and cut["observed"].isna().all()
        assert cut[ENDS].to_numpy().tolist() == rows[ENDS].to_numpy().tolist()


def test_each_day_of_this_season_is_as_it_was_on_that_day(counts):
    later = sb.forecast_in_season(until(counts, "2024-07-20")).table
    earlier = sb.forecast_in_season(until(counts, "2024-07-08")).table
    assert later.head(len(earlier)).equals(earlier)
    assert later["observed"].isna().sum() == 3 * len(pd.date_range("2024-06-05", "2024-07-20"))


def test_a_run_that_crosses_the_new_year_is_one_season():
    winter = daily_runs.simulated(np.random.default_rng(0), years=16, peak="01-05")
    summer = daily_runs.simulated(np.random.default_rng(0), years=16, peak="07-15")
    crossing = sb.forecast_in_season(until(winter, "2024-01-02"))
    within = sb.forecast_in_season(until(summer, "2024-07-12"))
    assert crossing.seasons["season"].iloc[-1] == "2023/24"
    assert crossing.seasons["total"].tolist() == within.seasons["total"].tolist()
    assert crossing.today[ENDS].to_numpy() == pytest.approx(within.today[ENDS].to_numpy())


def test_a_flood_is_estimated_and_widens_the_interval(counts):
    so_far = until(counts, "2024-07-25")
    is_flooded = between(so_far, "2024-07-13", "2024-07-17")
    whole = sb.forecast_in_season(so_far).today.iloc[0]
    flooded = sb.forecast_in_season(so_far.assign(count=so_far["count"].mask(is_flooded)))
    today = flooded.today.iloc[0]
    assert today["estimated"] == pytest.approx(so_far["count"][is_flooded].sum(), rel=0.4)
    assert today["median"] == pytest.approx(whole["median"], rel=0.1)
    assert today["p90"] / today["p10"] > whole["p90"] / whole["p10"]
    assert flooded.counts["estimated"].sum() == 5 and "13 July to 17 July" in flooded.cautions[0]
    assert sb.forecast_in_season(so_far[~is_flooded]).table.equals(flooded.table)
    zeros = sb.forecast_in_season(so_far.assign(count=so_far["count"].mask(is_flooded, 0)))
    assert "many fish: 13 July to 17 July in 2024" in zeros.cautions[0]


def test_a_blank_before_the_weir_went_in_is_no_fish_unless_it_went_in_late(counts):
    so_far = until(counts, "2024-07-20")
    on_time = so_far[~between(so_far, "2024-01-01", "2024-06-15")]
    assert sb.forecast_in_season(on_time).today["estimated"].item() == 0
    is_missed = between(so_far, "2024-01-01", "2024-07-05")
    estimated = sb.forecast_in_season(so_far[~is_missed]).today["estimated"].item()
    assert 0.4 < estimated / so_far["count"][is_missed].sum() < 2.5


@pytest.mark.parametrize("after", ["absent", "zeros"])
def test_a_season_that_was_cut_short_is_no_whole_one(counts, after):
    is_after = between(counts, "2019-07-16", "2019-12-31")
    cut = counts.assign(count=counts["count"].mask(is_after, np.nan if after == "absent" else 0))
    forecast = sb.forecast_in_season(cut)
    without = sb.forecast_in_season(counts[counts["date"].dt.year != 2019])
    assert forecast.table.equals(without.table)
    assert "2019 (counting stopped early)" in forecast.cautions[0]


@pytest.mark.parametrize("today", ["2024-06-16", "2024-07-12"])
def test_zeros_for_days_yet_to_come_are_no_counts(counts, today):
    padded = counts.assign(count=counts["count"].mask(counts["date"] > today, 0))
    forecast = sb.forecast_in_season(padded)
    assert forecast.table.equals(sb.forecast_in_season(until(counts, today)).table)
    assert "not yet counted" in forecast.cautions[0]


def test_before_any_fish_are_due_the_update_is_the_preseason_forecast(counts):
    no_fish = pd.DataFrame({"date": pd.date_range("2025-05-01", "2025-05-10"), "count": 0})
    forecast = sb.forecast_in_season(pd.concat([counts, no_fish]), forecast=60_000)
    preseason, count_alone, updated = forecast.table.tail(3)[ENDS].to_numpy()
    assert updated.tolist() == preseason.tolist() and np.isnan(count_alone).all()
    assert updated[1] == pytest.approx(60_000) and "No fish have passed yet" in repr(forecast)


@pytest.mark.parametrize("scale", [0.02, 30])
def test_a_collapse_or_a_record_run_is_forecast_as_well_as_any(counts, scale):
    is_last = counts["date"].dt.year == 2024
    scaled = counts.assign(count=(counts["count"] * np.where(is_last, scale, 1)).round())
    for date, within in (("2024-07-25", 0.25), ("2024-08-03", 0.08)):
        today = sb.forecast_in_season(until(scaled, date)).today.iloc[0]
        assert today["median"] == pytest.approx(scaled["count"][is_last].sum(), rel=within)
        assert today["so_far"] < today["p10"] < today["median"]


def test_a_run_that_outlasts_the_past_ones_is_not_called_over(counts):
    delay = pd.to_timedelta(20 * (counts["date"].dt.year == 2024), "D")
    late = until(counts.assign(date=counts["date"] + delay), "2024-08-12")
    forecast = sb.forecast_in_season(late, escapement_goal=25_000)
    assert "The total will be over the 18,407 so far" in repr(forecast)
    assert forecast.today["warn"].item() is None


@pytest.mark.parametrize("peak", ["11-25", "02-10"])
def test_a_tail_that_touches_the_new_year_adds_no_fish(peak):
    counts = daily_runs.simulated(np.random.default_rng(0), years=8, peak=peak)
    seasons = sb.forecast_in_season(counts).seasons
    assert len(seasons) == 8 and seasons["total"].sum() == counts["count"].sum()


@pytest.mark.parametrize(
    ("first", "last", "count", "caution"),
    [
        ("2022-07-09", "2022-07-20", 0, "9 July to 20 July in 2022"),
        ("2020-08-20", "2020-08-20", 90_000, "90,000 on 20 August 2020"),
        ("2024-07-15", "2024-07-15", -5000, "-5,000 on 15 July 2024"),
        ("2024-07-18", "2024-07-20", 20, "partial counts"),
    ],
)
def test_a_suspect_count_gets_a_caution(counts, first, last, count, caution):
    spoiled = counts.assign(count=counts["count"].mask(between(counts, first, last), count))
    assert caution in " ".join(sb.forecast_in_season(until(spoiled, "2024-07-20")).cautions)


def test_no_fish_by_mid_run_is_a_warning(counts):
    no_fish = pd.DataFrame({"date": pd.date_range("2025-06-05", "2025-07-20"), "count": 0})
    forecast = sb.forecast_in_season(pd.concat([counts, no_fish]), escapement_goal=20_000)
    assert forecast.today["warn"].item() and forecast.today["median"].item() < 5000


@pytest.mark.parametrize(("days", "verdict"), [(-9, "early"), (0, "unclear"), (9, "late")])
def test_a_run_that_is_moved_looks_early_or_late(days, verdict):
    counts = daily_runs.simulated(np.random.default_rng(3), years=16, shift=2)
    past = counts[counts["date"].dt.year < 2024]
    usual = past.groupby(past["date"].dt.strftime("2024-%m-%d"))["count"].mean().round()
    moved = pd.DataFrame(
        {"date": pd.to_datetime(usual.index) + pd.Timedelta(days, "D"), "count": usual}
    )
    today = sb.forecast_in_season(pd.concat([past, until(moved, "2024-07-27")])).today.iloc[0]
    assert today["timing"] == verdict and today["days_late"] == pytest.approx(days, abs=3.5)


def test_a_strong_and_a_weak_line_are_told_apart(counts):
    is_odd = counts["date"].dt.year % 2 == 1
    pink = counts.assign(count=counts["count"] * np.where(is_odd, 20, 1))
    errors = sb.forecast_in_season(pink).record.query("method == 'preseason'")["error"]
    assert errors.max() < 1  # the five-year mean is off by 1.8


def test_the_warning_follows_the_rule_of_costs_and_its_record_a_plain_count(counts):
    so_far = until(counts, "2024-07-08")
    median = sb.forecast_in_season(so_far).today["median"].item()
    for cost_ratio, warns in ((0.8, False), (1.25, True)):
        today = sb.forecast_in_season(so_far, escapement_goal=median, cost_ratio=cost_ratio).today
        assert today["chance"].item() == pytest.approx(0.5) and today["warn"].item() == warns

    totals = counts.groupby(counts["date"].dt.year)["count"].sum().loc[2014:]
    goal = totals.median() + 0.5
    replayed = sb.forecast_in_season(counts, escapement_goal=goal).warnings.set_index("day")
    warned = {}
    for year in totals.index:
        that_day = sb.forecast_in_season(until(counts, f"{year}-07-10"), escapement_goal=goal)
        warned[year] = that_day.today["warn"].item()
    row = replayed.loc["07-10"]
    assert row["poor_years"] == (totals < goal).sum()
    assert row["caught"] == (pd.Series(warned) & (totals < goal)).sum()
    assert row["false_alarms"] == (pd.Series(warned) & (totals >= goal)).sum()
    assert replayed["reliable"].iloc[[0, -1]].tolist() == [False, True]


def test_five_whole_seasons_are_needed(counts):
    with pytest.raises(sb.InputError, match="4 whole past seasons, and a forecast needs 5"):
        sb.forecast_in_season(until(counts, "2013-07-10"))
    assert "untested here" in repr(sb.forecast_in_season(until(counts, "2014-07-10")))
    both = pd.concat(
        [counts.assign(stock="Long"), until(counts, "2010-07-10").assign(stock="Short")]
    )
    forecast = sb.forecast_in_season(both)
    assert forecast.stocks == ["Long"] and "Short has 1 whole past season" in repr(forecast)


def test_the_command_prints_the_table_and_writes_a_report(run, counts, tmp_path):
    until(counts, "2024-07-10").assign(stock=HOSTILE).to_csv(tmp_path / "weir.csv", index=False)
    flags = ["--escapement-goal", 45_000, "--csv", "--report", tmp_path / "morning.html"]
    status, out, err = run("in-season", tmp_path / "weir.csv", *flags)
    assert status == 0 and "fishing as in past years" in err
    assert out.startswith("stock,date,usual_share,method,p10,median,p90,observed\n")
    past = pd.read_csv(io.StringIO(out)).dropna(subset="observed")
    assert past.groupby("usual_share").size().to_dict() == dict.fromkeys(daily_runs.STAGES, 30)
    page = (tmp_path / "morning.html").read_text("utf-8")
    assert page.count("<figure>") == 3 and "<script" not in page

    assert run("check", tmp_path / "weir.csv")[1].startswith("stock,date,count,days\n")
    status, _, err = run("assess", tmp_path / "weir.csv")
    assert status == 2 and "salmonbook in-season" in err
