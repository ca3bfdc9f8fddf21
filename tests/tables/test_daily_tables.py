"""Each form of a daily table gives the same counts."""

import daily_runs
import in_season_study
import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, ROOT

import salmonbook as sb
from salmonbook.tables import Questions, is_daily, read_daily


@pytest.fixture(scope="module")
def counts():
    table = daily_runs.simulated(np.random.default_rng(0), years=4, width=5)
    table.loc[3, "count"] = -2
    return table


def read(path, **options):
    table = read_daily(path, **options).table
    return dict(zip(table["date"], table["count"], strict=True))


def as_dict(counts):
    return dict(zip(counts["date"], counts["count"], strict=True))


def written(counts, form):
    return counts.assign(date=counts["date"].dt.strftime(form))


def across(counts, form="%d-%b"):
    dates = counts["date"].dt
    wide = counts.pivot_table("count", dates.strftime(form).rename("Day"), dates.year, sort=False)
    return wide.rename_axis(columns=None).reset_index()


FORMS = {
    "iso": lambda counts: counts,
    "month first": lambda counts: written(counts, "%m/%d/%Y"),
    "day first": lambda counts: written(counts, "%d.%m.%y"),
    "in words": lambda counts: written(counts, "%A, %B %d, %Y"),
    "with a time": lambda counts: written(counts, "%Y-%m-%d 00:00:00"),
    "digits": lambda counts: written(counts, "%Y%m%d"),
    "serial": lambda counts: counts.assign(
        date=(counts["date"] - pd.Timestamp("1899-12-30")).dt.days
    ),
    "newest first": lambda counts: counts[::-1],
    "year beside": lambda counts: written(counts, "%d-%b").assign(Year=counts["date"].dt.year),
    "day of year": lambda counts: pd.DataFrame(
        {
            "Year": counts["date"].dt.year,
            "Julian day": counts["date"].dt.day_of_year,
            "Fish": counts["count"],
        }
    ),
    "month and day": lambda counts: pd.DataFrame(
        {part: getattr(counts["date"].dt, part) for part in ("year", "month", "day")}
        | {"Sockeye": counts["count"]}
    ),
    "cumulative": lambda counts: counts.assign(
        count=counts.groupby(counts["date"].dt.year)["count"].cumsum()
    ),
    "with others": lambda counts: counts.assign(
        Cum=counts["count"].cumsum(), Jacks=3, **{"Water temp": 11.5}
    ),
    "years across": across,
    "with an average": lambda counts: across(counts).assign(**{"2021-2024 average": 5}),
    "days across": lambda counts: (
        across(counts).set_index("Day").T.rename_axis("Year").reset_index()
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_form(counts, form, ending, tmp_path):
    path = tmp_path / f"weir.{ending}"
    table = FORMS[form](counts)
    table.to_csv(path, index=False) if ending == "csv" else table.to_excel(path, index=False)
    assert read(path) == as_dict(counts)
    assert is_daily(path)


def test_titles_totals_and_a_sheet_for_each_year(counts, tmp_path):
    with pd.ExcelWriter(tmp_path / "weir.xlsx") as book:
        for year, rows in counts.groupby(counts["date"].dt.year):
            total = pd.DataFrame({"date": ["Total"], "count": [rows["count"].sum()]})
            table = pd.concat([written(rows, "%d-%b"), total])
            table.to_excel(book, sheet_name=str(year), index=False, startrow=2)
            book.sheets[str(year)]["A1"] = f"Counts at the weir, {year}"
    assert read(tmp_path / "weir.xlsx") == as_dict(counts)


def test_days_under_a_year_run_on_into_the_next():
    winter = daily_runs.simulated(np.random.default_rng(0), years=4, width=5, peak="01-05")
    season = (winter["date"] - pd.Timedelta(100, "D")).dt.year
    wide = winter.pivot_table("count", winter["date"].dt.strftime("%d-%b"), season, sort=False)
    wide.columns = [f"{year}/{year % 100 + 1}" for year in wide.columns]
    assert read(wide.reset_index()) == as_dict(winter)


def test_a_running_total_that_skips_days_loses_no_fish(counts):
    cumulative = FORMS["cumulative"](counts).drop(index=[19, 20])
    table = read_daily(cumulative).table
    assert table["count"].sum() == counts["count"].sum() and table["days"].max() == 3


def test_a_date_that_reads_two_ways_is_a_question(counts):
    early = written(counts[counts["date"].dt.day <= 12], "%m/%d/%Y")
    with pytest.raises(Questions, match="could have the month first") as question:
        read_daily(early)
    assert question.value.flags == "--date-order month-first"
    assert read(early, date_order="month-first") == as_dict(counts[counts["date"].dt.day <= 12])


def test_two_columns_that_could_be_the_count_are_a_question(counts):
    both = counts.rename(columns={"count": "Coho"}).assign(Chum=7)
    with pytest.raises(Questions, match="count=Chum"):
        read_daily(both)
    assert read(both, columns={"count": "Coho+Chum"}) == as_dict(
        counts.assign(count=counts["count"] + 7)
    )


def swapped_by_a_spreadsheet(counts):
    dates = counts["date"].dt
    return counts.assign(
        date=dates.strftime("%Y-%d-%m").where(dates.day <= 12, dates.strftime("%d/%m/%Y"))
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda t: pd.concat([t, t.iloc[[9]].assign(count=1)]),
            "line 11 and line 166: both are for 2021-07-04",
        ),
        (lambda t: written(t, "%F").replace({"2021-07-04": "2021-07-34"}), 'line 11: "2021-07-34"'),
        (
            lambda t: written(t, "%F").replace({"2021-07-04": "2012-07-04"}),
            "line 11: 2012-07-04 is far",
        ),
        (lambda t: written(t, "%d-%b"), "has no year"),
        (lambda t: t[::7], "7 days apart"),
        (lambda t: t.assign(count="many"), "no column holds counts"),
        (
            lambda t: pd.concat([written(t[:50], "%m/%d/%Y"), written(t[50:], "%d/%m/%Y")]),
            "one way",
        ),
        (
            lambda t: t.assign(count=t["count"].where(t.index < 123, t["count"][123:].cumsum())),
            "one way",
        ),
        (swapped_by_a_spreadsheet, "probably swapped"),
    ],
)
def test_a_fault_is_named(counts, spoil, message, tmp_path):
    spoil(counts).to_csv(tmp_path / "weir.csv", index=False)
    with pytest.raises(sb.InputError, match=message):
        read_daily(tmp_path / "weir.csv")


def test_no_table_by_year_is_taken_for_a_daily_one():
    tables = [path for folder in (FIXTURES, ROOT / "data") for path in folder.rglob("*.csv")]
    assert len(tables) > 100 and [path.name for path in tables if is_daily(path)] == []


def test_a_column_of_dates_beside_years_makes_no_daily_table():
    years = pd.DataFrame({"year": range(2000, 2025), "spawners": 900})
    assert not is_daily(years.assign(updated=pd.date_range("2024-03-01", periods=25)))


def test_where_the_two_chilkoot_files_differ():
    if not in_season_study.DAILY_COUNTS.is_dir():
        pytest.skip("the agencies' files are not beside this checkout")
    by_date = pd.Series(read(in_season_study.DAILY_COUNTS / "chilkoot_sockeye.csv"))
    by_year = pd.Series(read(in_season_study.DAILY_COUNTS / "chilkoot_years_across.csv"))
    raw = pd.read_csv(in_season_study.DAILY_COUNTS / "chilkoot_years_across.csv", index_col="Date")
    assert by_year.groupby(by_year.index.year).sum().tolist() == raw.sum().tolist()
    shared = by_year.index.intersection(by_date.index)
    differing = shared[by_year[shared] != by_date[shared]]
    assert differing.strftime("%F").tolist() == ["2021-06-24"]
    # The file with years across also lacks some days that the other has, and has none of its own.
    assert len(shared) == len(by_year) == len(by_date["2000":]) - 106
