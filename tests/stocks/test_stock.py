"""What each cell of a stock means, and the screening of its data."""

import numpy as np
import pandas as pd
import pytest
from helpers import RECENT_YEARS

import salmonbook as sb
from salmonbook.stocks import Cell, Topic, outliers, reading
from salmonbook.stocks.returns import AgeClass
from salmonbook.stocks.screening import screen


def stocks(table, **options):
    return reading.read(sb.assess, table, None, options, need_ages=False).every


def shared(name):
    return pd.read_csv(RECENT_YEARS / f"{name}.csv")


def screened(table):
    (stock,) = stocks(table)
    return {check.kind: check.years for check in screen(stock)}


def test_a_cell_by_age_is_a_count_a_zero_unknown_or_still_at_sea():
    table = shared("jacks_blank").set_index("brood_year")
    table.loc[2019, "age4"] = 0  # beside the five-year-olds of 2023
    table.loc[2021:, ["age3", "age4", "age5"]] = 0  # for years that have not come
    (stock,) = stocks(table.reset_index())
    cells = {age: stock.returns.by_class[AgeClass(age)].cells for age in (3, 4, 5)}
    assert [cells[age][2023] for age in (3, 4, 5)] == [Cell.NOT_COUNTED, Cell.ZERO, Cell.COUNTED]
    assert {cells[age][2025] for age in (3, 4, 5)} == {Cell.NOT_RETURNED}
    assert stock.recruits.years(Cell.NOT_RETURNED) == [2019, 2020, 2021, 2022, 2023]
    assert stock.last_reported_year == 2023


def test_empty_rows_at_the_end_are_no_years():
    table = shared("short_series").assign(run=lambda t: t["escapement"] + t["harvest"])
    future = pd.DataFrame({"return_year": [2024, 2025], "run": [0, np.nan]})
    (stock,) = stocks(pd.concat([table, future]))
    assert (stock.years[-1], stock.last_year, stock.empty_years) == (2023, 2023, (2024, 2025))
    assert screened(pd.concat([table, future])) == {Topic.STALE: (2024, 2025)}


def test_a_zero_escapement_does_not_make_a_run_of_the_catch_alone():
    table = shared("clean_run_table")
    table.loc[table["return_year"] == 2005, "escapement"] = 0
    (stock,) = stocks(table)
    assert stock.spawners.years(Cell.ZERO) == stock.run.years(Cell.NOT_COUNTED) == [2005]
    assert stock.recruits.years(Cell.NOT_COUNTED) == [2000, 2001]  # which came home at 5 and at 4


def test_a_record_knows_its_unit_line_generation_and_hatchery_share():
    years = np.arange(1990, 2020)
    pink = {"year": years, "species": "pink", "escapement (thousands)": 10 + years % 2}
    odd, even = stocks(pd.DataFrame(pink))
    assert (odd.years, even.years) == (range(1991, 2020, 2), range(1990, 2019, 2))
    assert (odd.unit, odd.life_cycle.generation, odd.generation_to(2019)) == (1000, 2, [2019])
    (mixed,) = stocks(shared("hatchery"))
    assert mixed.hatchery_share[2023] == pytest.approx(7303 / 7803)


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("clean_run_table", {}),
        ("clean_brood_table", {}),
        ("zeros", {Topic.ZEROS: (2020, 2021, 2022, 2023)}),
        ("uncounted", {Topic.STALE: (2019, 2020, 2021, 2022, 2023)}),
        ("long_gap", {Topic.GAPS: tuple(range(2007, 2023))}),
        ("typo_in_escapement", {Topic.OUTLYING: (2000,)}),
        ("typo_in_last_run", {Topic.OUTLYING: (2023,)}),
    ],
)
def test_the_screening_names_the_spoiled_years_and_no_others(name, named):
    assert screened(shared(name)) == named


@pytest.mark.parametrize("command", ["check", "fit", "assess", "forecast"])
def test_every_command_screens_the_data(run, tmp_path, command):
    table = shared("clean_brood_table")
    table.loc[table["brood_year"] == 2000, "spawners"] *= 10
    table.to_csv(tmp_path / "river.csv", index=False)
    status, out, said = run(command, tmp_path / "river.csv")
    assert status == 0 and "the spawners of 2000" in " ".join((out + said).split())


def test_a_count_is_judged_against_its_own_cycle_line():
    years = np.arange(1970, 2020)
    noise = np.random.default_rng(0).lognormal(0, 0.3, len(years))
    cyclic = pd.Series(np.array([100_000, 10_000, 1000, 1000])[years % 4] * noise, years)
    assert outliers.find(cyclic) == []
    cyclic[2002] *= 10  # no more than the stock has in every fourth year
    assert [outlier.year for outlier in outliers.find(cyclic)] == [2002]


@pytest.mark.parametrize("slip", [10, 0.02])
def test_two_slips_do_not_hide_each_other(slip):
    counts = pd.Series(np.random.default_rng(1).lognormal(8, 0.3, 40), range(1980, 2020))
    counts[[1990, 2019]] *= slip
    assert [outlier.year for outlier in outliers.find(counts)] == [1990, 2019]


@pytest.mark.slow
def test_few_real_stocks_have_an_outlying_count(outside, pacific):
    others = set(pd.read_csv(outside / "EXPECTED.csv")["file"]) - {"pacific_356_stocks.csv"}
    every = stocks(pacific)
    for name in sorted(others):
        every += stocks(outside / name)
    flagged = [
        stock for stock in every if Topic.OUTLYING in {check.kind for check in screen(stock)}
    ]
    assert len(every) > 400 and 0 < len(flagged) <= len(every) / 10
