"""Many stocks in one fishery, against closed forms, plain loops, known truths and published figures."""

import dataclasses
import inspect
import io

import fisheries_study
import numpy as np
import pandas as pd
import published_fisheries
import pytest
import statsmodels.api as sm
from helpers import HOSTILE, ricker, simulated

import salmonbook as sb
from salmonbook.advice import assessment, options
from salmonbook.advice.mixed_stock import correlation, limits, members, projection, totals, tradeoff
from salmonbook.advice.mixed_stock.members import Period
from salmonbook.stocks import reading

QUICK = {"trials": 50, "years": 10}


@pytest.fixture(scope="module")
def known():
    return fisheries_study.simulated(np.random.default_rng(0), stocks=4, broods=200)


@pytest.fixture(scope="module")
def broods():
    return fisheries_study.simulated(np.random.default_rng(1), stocks=3).broods


def whole(fishery, quantity, stock=""):
    rows = fishery.table.query("stock == @stock and quantity == @quantity")
    return rows.set_index("exploitation_rate")


def stocks_of(table):
    return reading.read(sb.assess, table, None, {}).chosen


def test_the_kuskokwim_reference(assessments):
    reference = {
        "catch": 34_895,
        "exploitation_rate": 0.45,
        "spawners": 41_981,
        "overfished": 8 / 13,
        "lost": 3 / 13,
    }
    assert published_fisheries.kuskokwim(assessments) == pytest.approx(reference, rel=0.01)


def test_the_interior_fraser_reference(assessments):
    table = published_fisheries.interior_fraser(assessments)
    assert table["spawners"].tolist() == pytest.approx([20_651, 22_484, 26_721, 33_346], rel=0.01)
    assert (table["p5"] < table["spawners"]).all() and (table["spawners"] < table["p95"]).all()


@pytest.mark.parametrize("curve", [sb.ricker, sb.beverton_holt, sb.logistic_hockey_stick])
def test_the_equilibrium_is_where_a_plain_loop_settles(curve):
    parameters = {"productivity": np.array([0.8, 2.2, 5.0]), "beta": np.full(3, 1e-3)}
    outcome = tradeoff.of_stock(curve, parameters)
    for place in (0, 30, 70):
        spawners = np.full(3, 500.0)
        for _ in range(2000):
            run = curve(spawners, **parameters)
            spawners = run * (1 - place / 100)
        assert outcome.spawners[place] == pytest.approx(spawners, abs=0.01)
        assert outcome.catch[place] == pytest.approx(run - spawners, abs=0.01)
        assert outcome.lost[place].tolist() == (spawners < 0.01).tolist()
    past_the_peak = np.arange(96)[:, None] > outcome.catch.argmax(axis=0)
    assert (outcome.overfished != past_the_peak)[:, 1:].sum(axis=0).max() <= 1
    assert outcome.overfished[:, 0].all()


def test_a_fishery_with_known_curves_is_recovered(known):
    errors = fisheries_study.errors(known).set_index("quantity")["error"].abs()
    assert errors["catch"].max() < 0.12
    assert errors[["overfished", "lost"]].max() <= 1


def test_one_stock_agrees_with_assess(hoh):
    river = sb.assess(hoh)
    fishery = sb.assess_mixed_stock(hoh)
    goal = river.goals.iloc[0]
    peak = fishery.peak.query("productivity == 'long-run'").set_index("quantity")["median"]
    assert peak["exploitation_rate"] == pytest.approx(goal["umsy"], abs=0.01)
    assert peak["spawners"] == pytest.approx(goal["smsy"], rel=0.02)
    assert fishery.by_stock["umsy"].tolist() == pytest.approx(
        [goal["umsy"], goal["umsy_recent"]], abs=0.005
    )
    assert fishery.limits["spawners"].tolist() == [goal["sgen"]] * 4
    assert fishery.status["above"].item() == 1 - river.status["probability"].iloc[0]
    risk = river.harvest_trials().dropna(subset="exploitation_rate")
    ours = whole(fishery, "above_benchmark").loc[risk["exploitation_rate"].round(2), "mean"]
    assert (1 - ours).tolist() == pytest.approx(risk["risk"].tolist(), abs=0.035)
    assert risk["risk"].between(0.1, 0.9).any()


def test_correlations_use_the_years_that_each_pair_shares():
    truth = np.array([[1, 0.7, -0.3], [0.7, 1, 0.1], [-0.3, 0.1, 1]])
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(3), truth, 6000)
    residuals = pd.DataFrame(draws)
    residuals.loc[:2000, 0] = np.nan
    residuals.loc[4000:, 1] = np.nan
    assert correlation.of(residuals).fitted == pytest.approx(truth, abs=0.05)


def test_correlations_that_contradict_each_other_are_made_possible():
    luck = np.random.default_rng(0).normal(size=70)
    # A and B agree for 50 years, B and C for 10, and A and C are opposed for 10.
    a = np.r_[luck[:50], np.full(10, np.nan), luck[60:]]
    b = np.r_[luck[:60], np.full(10, np.nan)]
    c = np.r_[np.full(50, np.nan), luck[50:60], -luck[60:]]
    alone = np.r_[np.full(70, np.nan)]
    alone[:3] = luck[:3]
    found = correlation.of(pd.DataFrame({"A": a, "B": b, "C": c, "D": alone}))
    assert np.linalg.eigvalsh(found.fitted).min() > -1e-9
    assert np.diag(found.fitted) == pytest.approx(1)
    moved = abs(found.fitted[[0, 1, 0], [1, 2, 2]] - [1, 1, -1])
    assert moved[0] < min(moved[1:]) / 2  # the pair with the most years gives way least
    assert found.assumed_pairs == 3


def test_simulated_residuals_have_the_fitted_correlations_where_years_overlap_in_part():
    rng = np.random.default_rng(2)
    shocks = rng.multivariate_normal(np.zeros(3), 0.6 + 0.4 * np.eye(3), 90) * [0.4, 0.4, -0.4]
    tables = []
    for n, (phi, years) in enumerate([(0.6, range(60)), (0, range(20, 90)), (0.3, range(35, 88))]):
        luck = [0]
        for shock in shocks[:, n]:
            luck.append(phi * luck[-1] + shock)
        table = simulated(ricker, 90, sigma=0, seed=n, stock=str(n))
        tables.append(table.assign(recruits=table["recruits"] * np.exp(luck[1:])).iloc[years])
    each = assessment.findings_of(sb.assess(pd.concat(tables), return_ages={1: 1}))
    linked = members.correlations(each)
    fitted = members.gather(each, linked, bias_correction=False, seed=1)
    assert linked.fitted[0, 1] > 0.3 and linked.fitted[1, 2] < -0.3

    for period in Period:
        residuals = []
        for job in projection.jobs(fitted, period, linked, {}, options.FisheryOptions(), seed=1):
            paths = sb.simulate(job.population, sb.FixedRate(0.3), job.years).squeeze("stock")
            curve = {
                name: job.population.parameters[name].values.ravel()
                for name in ("productivity", "beta")
            }
            expected = sb.ricker(paths["spawners"].values[10:-1], **curve)
            luck = job.population.parameters
            sd = (luck["sigma"] / np.sqrt(1 - luck["phi"] ** 2)).values.ravel()  # each trial's own
            residuals.append((np.log(paths["run"].values[11:] / expected) / sd).ravel())
        assert np.corrcoef(residuals) == pytest.approx(linked.fitted, abs=0.02)


def test_shared_luck_widens_the_totals_interval_and_spoils_fewer_years():
    one = simulated(ricker, 25, sigma=0.6, stock="A")
    twin = one.assign(stock="B", spawners=one["spawners"] * 3, recruits=one["recruits"] * 3)
    together = sb.assess_mixed_stock(pd.concat([one, twin]), trials=400)
    apart = sb.assess_mixed_stock(
        pd.concat([one, twin.assign(brood_year=twin["brood_year"] - 30)]), trials=400
    )
    assert together.correlations["correlation"].tolist() == pytest.approx([1] * 4, abs=0.01)
    assert apart.correlations["correlation"].tolist() == [1, 0, 0, 1]

    def width(fishery):
        catch = whole(fishery, "catch").loc[0.4]
        return catch["p95"] - catch["p5"]

    def chance(fishery, stock=""):
        return whole(fishery, "above_benchmark", stock).loc[0.65, "mean"]

    assert width(together) > 1.1 * width(apart)
    assert chance(apart) == pytest.approx(chance(apart, "A") * chance(apart, "B"), abs=0.04)
    assert chance(together) > chance(apart) + 0.05


def test_a_weak_stock_counts_and_one_that_cannot_be_fitted_is_named(broods):
    weak = simulated(lambda spawners: 1.2 * spawners, 45, 0.15, stock="Weak", span=(300, 900))
    short = simulated(ricker, 2, stock="Short")
    table = pd.concat([broods, weak.assign(brood_year=weak["brood_year"] + 20), short])
    fishery = sb.assess_mixed_stock(table, **QUICK)
    assert not fishery.assessment.goals.set_index("stock")["supports_goal"]["Weak"]
    assert fishery.by_stock["stock"].iloc[0] == "Weak"
    assert whole(fishery, "lost").loc[0.35, "median"] == 1 / 4
    assert fishery.unknown == {"Short": "too few usable broods"}
    assert whole(fishery, "catch", "Short")["median"].isna().sum() == 96
    assert "Short (too few" in fishery.cautions[0] and "Weak (no clear" in " ".join(
        fishery.cautions
    )


def summed(table, name, share=1):
    sums = table.groupby("brood_year", as_index=False)[["spawners", "recruits"]].sum()
    return sums.assign(stock=name, spawners=sums["spawners"] * share)


def test_totals_and_subtotals_are_found_whatever_their_names():
    parts = fisheries_study.simulated(np.random.default_rng(3), stocks=6).broods
    north = summed(parts[parts["stock"] < "Simulated 3"], "North")
    table = pd.concat([parts, north, summed(parts, "Sonar", share=1.08)])
    found = {total.stock: total.certain for total in totals.find(stocks_of(table))}
    assert found == {"North": True, "Sonar": True}


def test_stocks_that_only_move_together_are_no_total():
    rng = np.random.default_rng(4)
    for stocks in (3, 5, 12, 25):
        table = fisheries_study.simulated(rng, stocks, broods=20, correlation=0.8).broods
        assert not [total for total in totals.find(stocks_of(table)) if total.certain]


def test_a_name_alone_leaves_no_stock_out_and_the_user_has_the_last_word(broods):
    large = simulated(ricker, 45, stock="Early and late combined", span=(1e5, 1e6))
    table = pd.concat([broods, large.assign(brood_year=large["brood_year"] + 20)])
    assert [total.certain for total in totals.find(stocks_of(table))] == [False]
    table = pd.concat([broods, summed(broods, "River")])
    assert [total.certain for total in totals.find(stocks_of(table), ["River"])] == [False]


@pytest.mark.parametrize(("benchmark", "rate"), [(2_000_000, np.nan), (1, 0.95)])
def test_the_simulation_judges_by_the_users_benchmark(benchmark, rate):
    stock = simulated(ricker, 30, sigma=0.1)
    fishery = sb.assess_mixed_stock(stock, benchmarks={"Simulated": benchmark}, **QUICK)
    rates = fishery.highest_rates["exploitation_rate"].tolist()
    assert rates == pytest.approx([rate, rate], nan_ok=True)
    assert ("would probably lose Simulated" in repr(fishery)) == (benchmark == 1)


def test_a_total_changes_no_number(broods):
    alone = sb.assess_mixed_stock(broods, **QUICK)
    beside = sb.assess_mixed_stock(pd.concat([broods, summed(broods, "River")]), **QUICK)
    assert beside.table.equals(alone.table)
    assert beside.remarks[-1].startswith("River is left out")


@pytest.mark.parametrize("sign", ["column", "name", "sizes", "told"])
def test_stocks_in_different_units_are_not_added(broods, sign):
    table = broods.round()
    is_odd = table["stock"] == "Simulated 1"
    if sign == "column":
        table["Units"] = np.where(is_odd, "aerial index", "fish")
    if sign == "name":
        table.loc[is_odd, "stock"] = "Simulated 1 (index)"
    if sign == "sizes":
        table.loc[is_odd, ["spawners", "recruits"]] /= 1000
    units = "different" if sign == "told" else None
    fishery = sb.assess_mixed_stock(table, units=units, **QUICK)
    assert whole(fishery, "catch")["median"].isna().all() and fishery.peak.empty
    assert fishery.limits["spawners"].isna().all()
    added = sb.assess_mixed_stock(table, units="same", **QUICK)
    assert whole(added, "catch")["median"].notna().all()
    assert whole(fishery, "overfished").equals(whole(added, "overfished"))


def test_the_two_lines_of_pink_salmon_are_never_one_years_catch():
    pink = simulated(ricker, 60, sigma=0.1, stock="Alder pink")
    fishery = sb.assess_mixed_stock(pink, **QUICK)
    one_line = 2000 * np.log(4 * 0.5)
    assert whole(fishery, "catch").loc[0.5, "median"] == pytest.approx(one_line, rel=0.07)
    assert whole(fishery, "above_benchmark").loc[0.2, "mean"] > 0.8
    assert fishery.limits["spawners"].isna().all()
    odd = sb.assess_mixed_stock(pink, without="Alder pink (even years)", **QUICK)
    assert whole(odd, "catch").loc[0.5, "median"] == pytest.approx(one_line, rel=0.07)


def escapements(**stocks):
    table = pd.DataFrame(stocks).rename_axis("year").reset_index()
    table["year"] += 1990
    return table.melt("year", var_name="stock", value_name="spawners")


def test_escapements_and_benchmarks_give_the_status_and_the_limit():
    rng = np.random.default_rng(5)
    alder, birch = rng.lognormal(7, 0.6, (2, 40)).round()
    alder[-4:] = 500
    birch[-4:] = 2000
    table = escapements(Alder=alder, Birch=birch, Cedar=rng.lognormal(5, 1, 40).round())
    fishery = sb.assess_mixed_stock(table, benchmarks={"alder": 800, "Birch": 700})
    assert fishery.status["above"].tolist() == pytest.approx([0, 1, np.nan], nan_ok=True)
    assert fishery.share_above == 0.5 and "Cedar (no benchmark" in repr(fishery)
    met = (alder >= 800) & (birch >= 700)
    a, b = sm.Logit(met.astype(float), sm.add_constant(alder + birch)).fit(disp=0).params
    assert fishery.limits["spawners"][2] == pytest.approx((np.log(9) - a) / b, rel=1e-3)
    with pytest.raises(sb.InputError, match="--benchmarks"):
        sb.assess_mixed_stock(table)


def test_zeros_are_named_and_one_benchmark_gives_no_limit():
    alder, birch = np.random.default_rng(5).lognormal(7, 0.6, (2, 30)).round()
    alder[-5:] = 0
    fishery = sb.assess_mixed_stock(
        escapements(Alder=alder, Birch=birch), benchmarks={"Alder": 800}
    )
    assert repr(fishery).startswith("The last generation of Alder has counts of zero.")
    assert "collapse" in fishery.status["why_unknown"][0]
    assert "Alder (2015, 2016, 2017, 2018 and 2019)" in " ".join(fishery.cautions)
    assert fishery.limits["spawners"].isna().all()


@pytest.mark.parametrize(("benchmark", "basis"), [(1, "ALWAYS_MET"), (1e6, "NEVER_MET")])
def test_years_that_all_agree_give_no_limit(benchmark, basis):
    alder, birch = np.random.default_rng(6).lognormal(7, 0.6, (2, 20)).round()
    both = {"Alder": benchmark, "Birch": benchmark}
    table = sb.assess_mixed_stock(escapements(Alder=alder, Birch=birch), benchmarks=both).limits
    assert table["spawners"].isna().all() and set(table["basis"]) == {limits.Basis[basis].value}


def test_the_limits_interval_holds_a_known_limit_nine_times_in_ten():
    rng = np.random.default_rng(7)
    held = []
    for _ in range(80):
        total = rng.lognormal(np.log(5000), 0.4, 30)
        met = rng.random(30) < 1 / (1 + np.exp(-(total - 4500) / 700))
        p5, p95 = limits.intervals(total, met[np.newaxis])
        held.append(p5[2] < 4500 + 700 * np.log(9) < p95[2])
    assert 0.8 <= np.mean(held) <= 0.98


def test_the_command_prints_the_table_and_writes_a_report(run, broods, tmp_path):
    table = broods.replace({"Simulated 1": HOSTILE})
    table.to_csv(tmp_path / "stocks.csv", index=False)
    report = tmp_path / "fishery.html"
    flags = ["--without", "simulated 3", "--trials", 50, "--csv", "--report", report]
    status, out, err = run("mixed-stock", tmp_path / "stocks.csv", *flags)
    printed = pd.read_csv(io.StringIO(out)).fillna({"stock": ""})
    assert status == 0 and "exploitation rate" in err
    assert out.startswith("exploitation_rate,stock,quantity,mean,p5,median,p95\n")
    assert set(printed["stock"]) == {"", HOSTILE, "Simulated 2"}
    assert printed.groupby(["stock", "quantity"]).size().tolist() == [96] * 30
    page = report.read_text("utf-8")
    assert page.count("<figure>") >= 5 and "<script" not in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--without", "Simulatd 1"], 'Did you mean "Simulated 1"'),
        (["--without", "Simulated 1,Simulated 2,Simulated 3"], "leaves no stock"),
        (["--benchmarks", "Simulated 1=-5"], "benchmarks cannot be"),
        (["--benchmarks", "Elsewhere=5"], "no stock named"),
        (["--benchmarks", "Simulated 1=1,200,Simulated 2=5"], "benchmarks cannot be"),
        (["--benchmarks", "Birch, Upper=5"], 'no stock named "Birch, Upper"'),
        (["--outcome-error", "15"], "outcome_error cannot be"),
        (["--probability", "75"], "probability cannot be"),
        (["--capacity-prior", "5000"], "for one stock"),
    ],
)
def test_a_wrong_option_gets_one_plain_message(run, broods, tmp_path, flags, message):
    broods.to_csv(tmp_path / "stocks.csv", index=False)
    status, out, err = run("mixed-stock", tmp_path / "stocks.csv", *flags)
    assert (status, out) == (2, "") and message in err


def test_the_keywords_are_the_options():
    keywords = inspect.signature(sb.assess_mixed_stock).parameters
    defaults = {name: keyword.default for name, keyword in keywords.items()}
    for name in ("table", "client", "reading"):
        del defaults[name]
    expected = dataclasses.asdict(options.FisheryOptions()) | vars(options.MethodOptions())
    assert defaults == expected


def test_the_skeenas_total_is_left_out(outside):
    stocks = stocks_of(outside / "skeena_chinook.csv")
    assert [(total.stock, total.certain) for total in totals.find(stocks)] == [
        ("summer_upstream_Tyee", True)
    ]
    for name in ("bristol_bay_sockeye.csv", "fraser_sockeye_2019.csv"):
        assert totals.find(stocks_of(outside / name)) == []
