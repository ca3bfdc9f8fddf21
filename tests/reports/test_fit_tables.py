"""The tables and charts of the data beside the fit, against the cells of the file."""

import numpy as np
import pandas as pd
import pytest
import vl_convert
from helpers import RECENT_YEARS
from scipy import stats

import salmonbook as sb
from salmonbook.charts import theme
from salmonbook.reports import assessment as assessment_report

ZERO_ROW, BLANK_ROW = 5, 9


def by_year(table, quantity):
    return table[table["quantity"] == quantity].set_index("year")


def drawn(assessment, name):
    [figure] = sb.figures(assessment, name)
    return vl_convert.vegalite_to_svg(theme.specification(*figure))


@pytest.fixture(scope="module")
def broods():
    table = pd.read_csv(RECENT_YEARS / "clean_brood_table.csv")
    table.loc[ZERO_ROW, "spawners"] = 0
    table.loc[BLANK_ROW, "spawners"] = np.nan
    return table


@pytest.fixture(scope="module")
def exact(broods):
    return sb.assess(broods)


def test_each_state_is_that_of_the_files_cell(broods, exact):
    states = exact.count_states.set_index(["quantity", "year"])["state"]
    for row in broods.itertuples():
        if np.isnan(row.spawners):
            assert states["spawners", row.brood_year] == "missing"
        else:
            assert states["spawners", row.brood_year] == ("counted" if row.spawners else "zero")
        is_home = not np.isnan(row.age4 + row.age5)
        assert states["recruits", row.brood_year] == ("counted" if is_home else "not_returned")
        assert states["catch", row.brood_year] == "missing"
    assert "Not yet returned" in drawn(exact, "counts")


def test_exact_counts_are_shown_as_they_are_and_an_empty_panel_says_so(broods, exact):
    table = exact.at_a_glance
    np.testing.assert_array_equal(by_year(table, "spawners")["counted"], broods["spawners"])
    recruits = broods["age4"] + broods["age5"]
    np.testing.assert_array_equal(by_year(table, "recruits")["counted"], recruits)
    assert table["median"].isna().all()
    drawing = drawn(exact, "at_a_glance")
    assert drawing.count(">The table does not give this.<") == 2
    assert ">Sgen<" in drawing and ">80% of Smsy<" in drawing
    assert exact.age_fit.empty and exact.index_fit.empty and exact.prior_and_posterior.empty


@pytest.fixture(scope="module")
def runs():
    """With an index that sees about half of the spawners, and a year that has only that."""
    table = pd.read_csv(RECENT_YEARS / "clean_run_table.csv")
    error = np.random.default_rng(0).normal(0, 0.1, len(table))
    table["index_air"] = (0.5 * table["escapement"] * np.exp(error)).round()
    table.loc[BLANK_ROW, "escapement"] = np.nan
    return table


@pytest.fixture(scope="module")
def with_error(runs):
    return sb.assess(runs, escapement_cv=0.1)


@pytest.mark.xdist_group("fit_tables")
class TestStateSpace:
    def test_a_year_with_no_count_is_estimated(self, runs, with_error):
        states = by_year(with_error.count_states, "spawners")["state"]
        assert states[states != "counted"].to_dict() == {
            runs["return_year"][BLANK_ROW]: "estimated"
        }

    def test_harvest_rates_are_near_those_counted_and_no_brood_is_a_forecast(
        self, runs, with_error
    ):
        rates = by_year(with_error.at_a_glance, "harvest_rate")
        counted = runs["harvest"] / (runs["harvest"] + runs["escapement"])
        np.testing.assert_allclose(rates["counted"], counted)
        assert (rates["median"] - rates["counted"]).abs().max() < 0.08
        recruits = by_year(with_error.at_a_glance, "recruits")["median"].dropna()
        assert recruits.index.max() == runs["return_year"].max() - 5

    def test_the_observed_ages_are_the_files_and_the_fitted_are_the_draws(self, runs, with_error):
        shares = runs.filter(like="age").pipe(lambda ages: ages.div(ages.sum(axis=1), axis=0))
        table = with_error.age_fit.query("age == 4")
        np.testing.assert_allclose(table["observed"], shares.iloc[:, 0])
        for row in table.itertuples():
            fish = with_error.fit.states["fish"].sel(year=row.year)
            true_share = fish.sel(age=4) / (fish.sel(age=4) + fish.sel(age=5))
            assert row.median == pytest.approx(np.median(true_share))

    def test_the_fitted_index_is_half_of_the_spawners(self, runs, with_error):
        table = with_error.index_fit
        np.testing.assert_array_equal(table["observed"], runs["index_air"])
        assert (table["median"] / runs["escapement"]).median() == pytest.approx(0.5, rel=0.08)
        assert 0.3 < table["standardized_residual"].std() < 1.2

    def test_priors_are_those_of_the_methods_and_posteriors_of_the_estimates(self, with_error):
        table = with_error.prior_and_posterior.drop(columns="stock")
        table = table.set_index(["parameter", "distribution"])
        priors = {
            "productivity": stats.lognorm(2, scale=np.e),
            "sigma": stats.halfnorm(),
            "phi": stats.uniform(-1, 2),
        }
        for parameter, prior in priors.items():
            expected = pytest.approx(prior.ppf([0.05, 0.5, 0.95]), rel=0.03, abs=0.01)
            assert table.loc[parameter, "prior"].to_numpy() == expected
        medians = with_error.estimates.set_index("quantity")["median"]
        for parameter in [*priors, "smax"]:
            median = table.loc[(parameter, "posterior"), "median"]
            assert median == pytest.approx(medians[parameter], rel=0.01, abs=0.001)

    @pytest.mark.slow
    def test_the_report_draws_them(self, with_error, tmp_path, monkeypatch):
        monkeypatch.setattr(assessment_report, "_MOST_REASSESSED", 0)
        monkeypatch.setattr(assessment_report, "_TRIALS", 10)
        monkeypatch.setattr(assessment_report, "_YEARS", 6)
        sb.write_report(with_error, tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text("utf-8")
        for words in (">Age 4<", ">Index: air<", ">Smax, 1/β<", "The estimated brood table"):
            assert words in page
