import re
import shlex

import layouts
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import FIXTURES, OUTSIDE, ROOT
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import salmonbook as sb
from salmonbook import tables
from salmonbook._support import folders
from salmonbook.cli import main
from salmonbook.tables._words import _names, _notation

LAYOUTS = FIXTURES / "layouts"
RIGHT = pd.read_csv(LAYOUTS / "right.csv")


def files(pattern):
    return pytest.mark.parametrize("path", sorted(LAYOUTS.glob(pattern)), ids=lambda p: p.name)


def is_right(table, within=1e-4):
    found = table.loc[(table["spawners"] > 0) & (table["recruits"] > 0), list(RIGHT)]
    return found.shape == RIGHT.shape and np.allclose(found, RIGHT, rtol=within)


@files("read_*")
def test_layouts_that_need_no_option(path):
    assert is_right(sb.read_broods(path))


@files("two_*")
def test_two_stocks_on_one_sheet(path):
    table = sb.read_broods(path)
    assert set(table["stock"]) == {"Clear Creek", "Mud Creek"}
    assert is_right(sb.one_stock(table, "Clear Creek"))


@files("either_*")
def test_a_doubt_gives_the_option_that_settles_it(path, capsys):
    if main(["check", str(path)]) == 2:
        option = re.search(r"Give (.*?), or ", capsys.readouterr().err)[1]
        assert main(["check", str(path), *shlex.split(option)]) == 0
    rows = [line.split(",") for line in capsys.readouterr().out.splitlines()]
    table = pd.DataFrame(rows[1:], columns=rows[0])[list(RIGHT)].apply(pd.to_numeric)
    assert is_right(table, within=0.003 if "samples" in path.name else 1e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [("total_is_not_the_sum", "line 10.*2009"), ("year_mistyped", "line 15.*2104")],
)
def test_a_plain_violation_names_its_row(name, message):
    with pytest.raises(sb.InputError, match=message):
        sb.read_broods(LAYOUTS / f"refuse_{name}.csv")


@pytest.mark.slow
def test_random_layouts_give_the_stock_or_a_refusal(tmp_path):
    results = [layouts.attempt(seed, tmp_path) for seed in range(300)]
    assert "WRONG" not in results and results.count("right") >= 270
    assert results.count("right after 1") > 0 and results.count("refused") <= 6


def written(tmp_path, header, row=None, years=range(2001, 2013)):
    """A file with one row a year. In `row`, S, R and C are that year's spawners, recruits and catch."""
    lines = [header]
    for n, year in enumerate(years):
        fish = {
            "Y": year,
            "n": n,
            "S": 1000 + 370 * (n * 7 % 5),
            "R": 900 + 610 * (n * 3 % 7),
            "C": 400 + 230 * (n * 2 % 9),
        }
        lines.append(",".join(str(eval(cell, fish)) if cell else "" for cell in row.split(",")))
    (tmp_path / "river.csv").write_text("\n".join(lines), encoding="utf-8")
    return tmp_path / "river.csv"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Year,Spawners,Recruits,Pinks,Jacks,Hatchery", "Y,S,R,C,n,C//9"),
        ("Year,Ocean entry year,Spawners,Recruits", "Y,Y+2,S,R"),
        ("Brood year,Return year,Spawners,Recruits", "Y,Y+4,S,R"),
        ("Year,Spawners,,Year,Recruits", "Y,S,,Y,R"),
        ("Year,Escapement,Aerial escapement,Escapement SE,Recruits", "Y,S,S//3,n,R"),
        ("Year,Escapement index,Recruits", "Y,S,R"),
        ("Year,Female spawners,Males,Total,Recruits", "Y,S//2,S-S//2,S,R"),
        ("Year,Natural spawners,Hatchery releases,Natural recruits", "Y,S,C*99,R"),
        ("Year,Escapementa,Recruits¹", "Y,S,R"),
        ("Year,Spawners 1,Recruits 2", "Y,S,R"),
        ("Year,Spawners,Recruits,recruit50,X,X.1", "Y,S,R,R*2,n,n"),
        ("stk,yr,totalSpwn,ets,fry,TRTRN", "1,Y,S,S-9,S*99,R"),
        ("Year,Escapement,Total return\n,Clear Lake,Clear Lake", "Y,S,R"),
        ("Year,Escapement,Recruits\n,(fish),(thousands)", "Y,S,R/1000"),
        ("Source,ADF&G\nYear,Escapement,Recruits", "Y,S,R"),
        (",Spawners and recruits of wild coho\nYear,Escapement,Recruits", "Y,S,R"),
        (",Log,,\nYear,R/S,Spawners,Recruits", "Y,0.5,S,R"),
        (",Wild,,Total,\nYear,Spawners,Recruits,Spawners,Recruits", "Y,S//2,R//2,S,R"),
        ("Year,Spawners,Recruits", "Y,S,R,,n,7"),
        ("Year,Forecast,,Brood year,Spawners,Recruits", "Y+30,9,,Y,S,R"),
        ("Year,Spawners (2000 onward by sonar),Recruits (>1000 mm)", "Y,S,R"),
        ("Year,Spawners,Age,Recruits", "Y,S,4+n%2,R"),
        ("Year,Spawners,Age 2,Ages 2-3 total,Age 3", "Y,S,R-9,R,9"),
        ("Year,Spawners,Age 2 males,Age 2 females", "Y,S,R//2,R-R//2"),
        ("Year,Spawners,Age 2,%,Age 3,%", "Y,S,R-9,99,9,1"),
        ("Year,Spawners,2,3,Other,Total recruits", "Y,S,R-99,9,90,R"),
        ("Year,Stream survey,Spawners,Recruits", "Y,'foot' if n%3 else 'air',S,R"),
        ("System,River,Run,Year,Spawners,Recruits", "'Bay','Clear','fall',Y,S,R"),
        ("Year,Stream km,Stream gauge,Spawners,Recruits", "Y,12,n*1.5,S,R"),
    ],
)
def test_ordinary_files_are_not_refused(tmp_path, header, row):
    table = sb.read_broods(written(tmp_path, header, row))
    plain = sb.read_broods(written(tmp_path, "Year,Spawners,Recruits", "Y,S,R"))
    assert table["stock"].nunique() == 1
    assert np.allclose(table[list(RIGHT)], plain[list(RIGHT)])


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("Year,Spawners,Age 3,Age 4,Older", "Y,S,R,C,n+9", "age5=Older"),
        ("Year,Spawners,Jacks,Age 4,Age 5", "Y,S,n+9,R,C", "age3=Jacks"),
        ("Year,Spawners,Age 3,Age 4,Strays,Total", "Y,S,R,C,n*40,R+C+n*40", "Strays"),
        ("Year,Spawners,Age 3,Age 4,1.3,2.3", "Y,S,R,C,n+9,n+99", "two sets"),
        ("Year,Spawners,Recruits 1,Recruits 2", "Y,S,R,C", "recruits=Recruits 1"),
        ("Year,Wild spawners,Hatchery,Recruits", "Y,S,C,R", r"spawners=Wild spawners\+Hatchery"),
        ("Year,Spawners above weir,Below weir,Recruits", "Y,S,C,R", "Below weir"),
        ("Year,Spawners,Offspring", "Y,S,R", "recruits=Offspring"),
        ("Year,Spawners (thousands),Recruits", "Y,S/1000,R/1000", "Write the unit"),
        ("Year,Escapement,Harvest,Sport,Age 4,Age 5", "Y,S,R,C,.4,.6", r"catch=Harvest\+Sport"),
        ("Year,Escapement,Troll catch,District 11,Age 4,Age 5", "Y,S,R,C,.4,.6", "District 11"),
        ("Year,Escapement,Commercial,Sport,Age 4,Age 5", "Y,S,R,C,.4,.6", r"Commercial\+Sport"),
        ("Year,Escapement,Marine catch,Sport catch,Age 4,Age 5", "Y,S,R,C,.4,.6", "be its parts"),
        ("Year,Escapement,Catch,Age 4,Age 5", "Y,S,C,R,R+n*99", "return_year=Year"),
        ("Year,Escapement,Run,Age 4,Age 5", "Y,S,(S+C)//(10 if n==4 else 1),.4,.6", "line 6"),
        ("Return year,Escapement,Catch,Age 4,Age 5", "Y,S,C,.3,.2+n/50", "not 1, 100 or the run"),
        ("Year,Spawners,Recruits", "Y,S,f'{1+R/999:.3f}'", "--decimal"),
        ("Year,Spawners,Recruits", "Y-20*(n==5),S,R", "line 7"),
        ("Batch,Year,Spawners,Recruits", "n//6,2001+n%6,S,R", "stock=Batch"),
    ],
)
def test_what_could_change_the_answer_stops_the_run(tmp_path, header, row, message):
    with pytest.raises(sb.InputError, match=f"river.csv.*{message}"):
        sb.read_broods(written(tmp_path, header, row))


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("Year,Escapement,Total harvest,Sport,Age 4,Age 5", "Y,S,C,n,.4,.6", {}),
        ("Year,Escapement,Harvest,Sport,Net,Age 4,Age 5", "Y,S,C,99,C-99,.4,.6", {}),
        ("Year,Escapement,Sport catch,Net,Total,Age 4,Age 5", "Y,S,99,C-99,C,40,60", {}),
        ("Year,Escapement,Sport,Net,Total,Age 4,Age 5", "Y,S,99,C-99,C+S,40,60", {}),
        ("Year,Escapement,Harvest,Effort,Flow,Pinks,Age 4,Age 5", "Y,S,C,R,R,R,.4,.6", {}),
        ("Year,Escapement,Sport,Total return,Age 4,Age 5", "Y,S,C,C+S,.4,.6", {}),
        ("yr,E,H,N,a4,a5", "Y,S,C,C+S,.4,.6", {}),
        ("Year,Escapement,Harvest,Age 4,Age 5 (%)", "Y,S,C,.4,60", {}),
        (",Total run,,Age composition (%),\nYear,Escapement,Catch,1.2,1.3", "Y,S,C,40,60", {}),
        (",Escapement,,Catch,\nYear,Age 4,Age 5,Age 4,Age 5", "Y,S*.4,S*.6,C*.4,C*.6", {}),
        ("Year,Escapement,Harvest,Sport,Age 4,Age 5", "Y,S,C,R,.4,.6", {"ignore": ["sport"]}),
        ("Year,Escapement,A+B,C,Age 4,Age 5", "Y,S,C-9,9,.4,.6", {"columns": {"catch": "A+B+C"}}),
        ("Year,Escapement,,Age 4,Age 5", "Y,S,C,.4,.6", {"columns": {"catch": "column C"}}),
        ("Year,Escapement,Catch,Age 4,Old", "Y,S,C,.4,.6", {"columns": {"age5": "Old"}}),
    ],
)
def test_run_tables_that_arithmetic_or_an_option_settles(tmp_path, header, row, options):
    table = sb.read_broods(written(tmp_path, header, row), **options)
    run = pd.read_csv(written(tmp_path, "run", "S+C"))["run"]
    assert np.allclose(table["recruits"], 0.4 * run.shift(-4) + 0.6 * run.shift(-5), equal_nan=True)


@pytest.mark.parametrize(
    ("headers", "ages"),
    [
        ("P11 P12 P22 P23", [3, 4, 5, 6]),
        ("age21 age42 age53", [2, 4, 5]),
        ("4_2 5_2 5_3", [4, 5, 5]),
        ("4sub2 5sub2", [4, 5]),
        ("2.1 3.1 4.1", [4, 5, 6]),
        ("(0.3) -1.3", [4, 5]),
        ("r8 r9 r10", [8, 9, 10]),
    ],
)
def test_age_notations(headers, ages):
    assert _notation.total_ages([_notation.label(h).digits for h in headers.split()]) == ages


@pytest.mark.parametrize(
    ("unit", "fish"),
    [
        *((u, 1e3) for u in ("(000)", "('000s)", "x1000", "(1,000s)", "(10^3)", "(milliers)")),
        *((u, 1e6) for u in ("(millions)", "(×10⁶)", "(1e6)", "(x 1 000 000)")),
        *((u, 1e4) for u in ("(10,000s)", "(tens of thousands)", "(x10^4)")),
        *((u, 100) for u in ("(hundreds)", "(x100)")),
        *((u, 1) for u in ("(since 2000)", "(1990-2000)", "(100%)", "(area 103)", "per 1000 eggs")),
    ],
)
def test_units(unit, fish):
    assert _names.unit(f"Spawners {unit}") == fish


def test_every_column_is_accounted_for(tmp_path):
    remarks = []
    header = "Year,Spawners,Recruits,Pinks,Notes,R/S"
    sb.read_broods(written(tmp_path, header, "Y,S,R,C,'ok',R/S"), remarks=remarks)
    told = dict(re.findall(r'The column "(.*?)" is (taken|not used)', "\n".join(remarks)))
    assert told == dict(zip(header.split(","), ["taken"] * 3 + ["not used"] * 3, strict=True))


def test_an_option_with_no_effect_is_refused(tmp_path):
    path = written(tmp_path, "Year,Spawners,Recruits,Pinks", "Y,S,R,C")
    for options in ({"columns": {"week": "Pinks"}}, {"ignore": ["Pink salmon"]}):
        with pytest.raises(sb.InputError, match="Pinks"):
            sb.read_broods(path, **options)


def test_errors_samples_and_indices_are_kept_and_survive_a_second_reading(tmp_path):
    header = "return_year,escapement,CV,harvest,cv_H,sampled_age_4,sampled_age_5,index_weir,index_weir_cv"
    table = sb.read_broods(written(tmp_path, header, "Y,S,.1,C,.2,30,n+20,S//2,.3"))
    kept = {
        "spawners_cv": 0.1,
        "catch_cv": 0.2,
        "sampled_age4": 30,
        "index_weir": 500,
        "index_weir_cv": 0.3,
    }
    assert table.iloc[0][list(kept)].to_dict() == kept
    pd.testing.assert_frame_equal(sb.read_broods(table), table, check_like=True)


@pytest.mark.skipif(not OUTSIDE.is_dir(), reason="needs the agencies' files")
@pytest.mark.parametrize(
    "name", ["speel_sockeye", "karluk_chinook", "chilkat_sockeye", "escapement_only"]
)
def test_published_assessments_lose_no_column(name):
    path = OUTSIDE.parent / "assessments" / f"{name}.csv"
    sums = sb.read_broods(path, remarks=[]).select_dtypes("number").sum()
    assert all(
        np.isclose(sums, total).any() for total in pd.read_csv(path).select_dtypes("number").sum()
    )


def test_escapements_alone_can_be_checked_but_not_fitted(tmp_path, capsys):
    path = str(written(tmp_path, "Year,Escapement", "Y,S"))
    assert (main(["check", path]), main(["fit", path])) == (0, 2)
    assert "escapements alone" in capsys.readouterr().err


def test_a_workbook_tells_of_all_that_is_hidden(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for title in ("Old", "New", "Other"):
        sheet = book.create_sheet(title)
        for row in (["Year", "Spawners", "Recruits"], [2001, 10, 20], [2002, 30, 40]):
            sheet.append(row)
    book["Old"].sheet_state = "hidden"
    book["New"].row_dimensions[3].hidden = True
    book["New"]["B2"] = CellRichText("10", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    book["Other"]["C2"] = "=B2*2"
    book.save(path := tmp_path / "river.xlsx")
    with pytest.raises(sb.InputError, match=r'"Sheet" has no.*"Old" is hidden.*--sheet "New"'):
        sb.read_broods(path)
    remarks = []
    assert sb.read_broods(path, sheet="new", remarks=remarks)["spawners"].tolist() == [10, 30]
    assert "hidden rows are read like the others: 3." in " ".join(remarks)
    with pytest.raises(sb.InputError, match=r"row 2.*formula with no result"):
        sb.read_broods(path, sheet="Other")


@pytest.mark.parametrize("original", sorted(ROOT.glob("data/*/*.csv")), ids=lambda p: p.stem)
def test_a_copys_tables_survive_a_french_excel(original, tmp_path, monkeypatch):
    name, table = f"{original.parent.name}/{original.stem}", pd.read_csv(original)
    (tmp_path / "data" / original.parent.name).mkdir(parents=True)
    monkeypatch.setattr(folders, "book", lambda: tmp_path)
    table.to_csv(
        tmp_path / "data" / f"{name}.csv", sep=";", decimal=",", index=False, encoding="utf-16"
    )
    pd.testing.assert_frame_equal(sb.load(name), table)
    assert tables.edited() == []
    table.iloc[:, :-1].to_csv(tmp_path / "data" / f"{name}.csv", index=False)
    with pytest.raises(sb.InputError, match=f'"{table.columns[-1]}" is missing'):
        sb.load(name)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("check my big river.csv", '"my big river.csv"'),
        ("build your_stock -p data my big river.csv", '"my big river.csv"'),
        ("build your_stock river.csv", 'build your_stock -p data "river.csv"'),
    ],
)
def test_slips_at_the_prompt(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my big river.csv").touch()
    assert main(words.split()) == 2 and message in capsys.readouterr().err


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 3, 0, 1]])
def test_bare_european_ages_in_any_place_with_spaces_after_commas(tmp_path, order):
    rows = [
        ["brood_year", "spawners", "1.2", "1.3"],
        *([2000 + n, 900 + n, 500, 700] for n in range(8)),
    ]
    rows += [[2008, 950, 500, ""], [2009, 960, "", ""]]
    (tmp_path / "river.csv").write_text(
        "\n".join(", ".join(str(row[n]) for n in order) for row in rows)
    )
    table = sb.read_broods(tmp_path / "river.csv", remarks=[])
    assert table["recruits"].dropna().tolist() == [1200] * 8
