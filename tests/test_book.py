"""The built book's numbers, against published tables and separate reference calculations."""

import html
import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, ROOT, command
from surface import chapter_names

import salmonbook as sb

pytestmark = pytest.mark.book


@pytest.fixture
def result(site):
    return lambda name: pd.read_csv(site / "results" / f"{name}.csv")


def means(table, model):
    return table[table["model"] == model].set_index(["quantity", "stock"])["mean"].sort_index()


def test_hoh(result):
    ours = means(result("hoh_steelhead/estimates"), "ricker").droplevel("stock")
    assert ours[["productivity", "smax", "seq"]].tolist() == pytest.approx(
        [3.531, 3399, 4152], rel=0.02
    )
    assert ours["sigma"] == pytest.approx(0.159, rel=0.04)


def test_interior_fraser_fit(result):
    assert means(result("interior_fraser_coho/estimates"), "ricker")[
        "gamma", "all"
    ] == pytest.approx(0.52, abs=0.03)
    claims = result("scorecard").query("chapter == 'interior_fraser_coho'").set_index("claim")
    productivity = claims.filter(regex="^ricker: productivity, ", axis=0)
    assert len(productivity) == 5
    assert productivity["ours"].tolist() == pytest.approx(
        productivity["published"].tolist(), rel=0.05
    )
    assert claims.loc["ricker: DIC", "ours"] == pytest.approx(170.8, abs=2)


def test_interior_fraser_forward_grid(result):
    keys = ["objective", "model", "exploitation_rate", "survival"]
    both = result("interior_fraser_coho/forward").merge(
        sb.load("published/interior_fraser_forward"), on=keys
    )
    gaps = abs(both["probability_x"] - both["probability_y"])[both["model"] == "ricker"]
    assert (len(both), len(gaps)) == (1350, 450)
    assert gaps.mean() <= 0.015 and gaps.max() <= 0.08


def test_smolts(result):
    ours = means(result("coho_smolts/estimates"), "beverton_holt")
    family = [
        ours[f"{name}_log_{part}", "all"]
        for name in ("productivity", "capacity")
        for part in ("mean", "sd")
    ]
    assert family == pytest.approx([4.25, 0.49, 7.34, 0.67], abs=0.1)
    assert ours["sigma", "all"] == pytest.approx(0.42, abs=0.02)
    theirs = (
        sb.load("published/coho_smolts_streams")
        .query("model == 'beverton_holt'")
        .set_index("stock")
    )
    assert (abs(ours["productivity"] / theirs["productivity"] - 1) <= 0.1).sum() >= 14


def test_smolts_are_not_taken_for_adults(result):
    quantities = set(result("coho_smolts/estimates")["quantity"])
    assert "capacity" in quantities and not quantities & {"umsy", "smsy", "sgen", "seq"}


def test_north_coast(result):
    ours = (
        result("north_coast_coho/warnings")
        .query("prior_years == 'all'")
        .set_index(["stock", "return_year"])["p_low"]
    )
    reference = {
        "Toboggan": {1992: 0.06, 1993: 0.39, 1995: 0.77, 1997: 0.99, 1998: 0.59},
        "Babine": {1995: 0.33, 1997: 1.0, 1998: 0.67},
    }
    for stock, years in reference.items():
        assert [ours[stock, year] for year in years] == pytest.approx(
            list(years.values()), abs=0.04
        )


def test_sockeye_dic(site, result):
    record = (site / "html" / "fraser_sockeye.html").read_text("utf-8")
    ours, cells = result("fraser_sockeye/dic"), 48 if "Quick build" in record else 288
    assert ours.groupby("years").size().to_dict() == {"common": cells, "own": cells}
    assert ours["dic"].notna().equals(result("fraser_sockeye/model_comparison")["passed"])
    both = ours.query("years == 'own' and error == 'lognormal'").merge(
        sb.load("published/fraser_sockeye_dic"), on=["stock", "lags", "error"]
    )
    gap = both["dic_x"] - both["dic_y"]
    assert len(gap) == cells / 2
    assert (gap - gap.groupby(both["stock"]).transform("median")).abs().median() <= 1.5


def test_sockeye_catch(result):
    base = result("fraser_sockeye/fixed_rate").query(
        "model == 'larkin' and productivity_scale == 1 and exploitation_rate == 0.3"
    )
    reference = {
        "Early Stuart": 49_000,
        "Early Summer": 156_000,
        "Summer": 566_000,
        "Late": 414_000,
    }
    assert base.set_index("management_group")["median_catch"].to_dict() == pytest.approx(
        reference, rel=0.15
    )


def test_every_fit_behind_a_conclusion_passes_and_any_other_failure_is_shown(site):
    for path in site.glob("results/*/diagnostics.csv"):
        table = pd.read_csv(path)
        failed = table[
            (table["r_hat"] > 1.01) | (table["ess_bulk"] < 400) | (table["divergences"] > 0)
        ]
        assert failed["model"].str.contains(", normal,|uniform_prior").all()
        page = (site / "html" / f"{path.parent.name}.html").read_text("utf-8")
        assert ("Do not rely on it" in page) == bool(len(failed))


def test_no_page_is_headed_by_a_fit_that_its_chapter_sets_aside(site):
    assert "failed their checks" not in (site / "html" / "index.html").read_text("utf-8")
    for page in (site / "html").glob("*.html"):
        assert "fits failed</p>" not in page.read_text("utf-8"), page.name


def test_the_scorecard_puts_differences_first_and_explains_them(result):
    claims = result("scorecard")
    assert claims["chapter"].nunique() == 5 and claims["reason"].notna().all()
    assert claims["verdict"].drop_duplicates().tolist() == ["differs", "not checkable", "agrees"]
    checked = claims.dropna(subset="ours")
    beyond = abs(checked["ours"] - checked["published"]) - checked["tolerance"]
    clear = ~np.isclose(beyond, 0, atol=1e-5)
    assert ((beyond > 0) == (checked["verdict"] == "differs"))[clear].all()


# The fewer trials of a quick build can turn these either way.
QUICK_CLOSE_CALLS = [
    "Early Stuart's risk is less sensitive to an escapement or TAM rule's settings than to a fixed rate",
    "Early Summer: rate of peak catch at half productivity, with en-route loss",
]


def test_every_verdict_is_the_pinned_one(site, result):
    """A change here is ours to explain. Only a value at the very edge of its tolerance may cross it."""
    pinned = pd.read_csv(FIXTURES / "verdicts.csv").set_index(["chapter", "claim"])
    claims = result("scorecard").set_index(["chapter", "claim"]).sort_index()
    assert claims.index.tolist() == pinned.index.tolist()

    gap = abs(claims["ours"] - claims["published"])
    may_cross = abs(gap - claims["tolerance"]) < 0.2 * claims["tolerance"]
    if "Quick build" in (site / "html" / "fraser_sockeye.html").read_text("utf-8"):
        may_cross |= claims.index.isin(QUICK_CLOSE_CALLS, level="claim")
    firm = claims[~may_cross]
    assert len(firm) > 0.9 * len(claims)
    assert firm["verdict"].to_dict() == pinned.loc[firm.index, "verdict"].to_dict()
    causes = firm.query("verdict == 'differs'")["reason"].str.partition(":")[0].str.lower()
    assert causes.to_dict() == pinned.loc[causes.index, "cause"].to_dict()


@pytest.mark.parametrize("chapter", chapter_names())
def test_a_chapter_has_exercises_and_no_stray_output(site, chapter):
    cells = json.loads((site / "html/notebooks" / f"{chapter}.ipynb").read_text("utf-8"))["cells"]
    assert sum("solution" in cell["metadata"]["tags"] for cell in cells) >= 4
    assert {output["output_type"] for cell in cells for output in cell.get("outputs", [])} == {
        "display_data"
    }


PAGES = sorted(path.stem for path in ROOT.glob("notebooks/*.py"))


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.slow
def test_the_code_on_a_page_runs_alone_and_fits_its_box(site, name, tmp_path, own_cache):
    page = (site / "html" / f"{name}.html").read_text("utf-8")
    found = re.findall(
        r"after this:</p><pre>(.*?)</pre>|highlight-ipython3.*?<pre>(.*?)</pre>", page, re.DOTALL
    )
    blocks = [html.unescape(re.sub("<.*?>", "", "".join(parts))) for parts in found]
    code = "\n".join(blocks)
    assert len(blocks) > 2 and not re.search(r"stud(y|ies)\b|\._[a-z]", code)
    assert max(len(line) for block in blocks[1:] for line in block.splitlines()) <= 77
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=own_cache, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.slow
def test_a_later_page_runs_when_opened_by_itself(tmp_path, own_cache):
    environment = {**own_cache, "SALMONBOOK_RESULTS": str(tmp_path)}
    code = "import studies; studies.resume('primer_2', globals()); assert fit.passed"
    subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT / "notebooks", env=environment, check=True
    )


def test_pages_are_small_and_hold_no_raw_values(site):
    for page in site.glob("html/*.html"):
        assert page.stat().st_size < 3e6
        prose = re.sub(r"<(script|pre).*?</\1>", "", page.read_text("utf-8"), flags=re.DOTALL)
        assert page.stem == "api" or not re.search(
            r"np\.float|xarray\.Data|\bnan\b|\{term\}|\*\*|\ban? (under|over) \d", prose
        ), page.name


def test_no_docstrings_first_words_are_taken_for_a_type(site):
    assert 'Type<span class="colon">' not in (site / "html/api.html").read_text("utf-8")


@pytest.mark.slow
def test_a_goal_changes_the_page_and_a_seed_fixes_the_files(site, tmp_path):
    """From an `init` copy, and with an empty cache."""
    assert command("init", tmp_path / "copy").returncode == 0
    environment = {**os.environ, "SALMONBOOK_CACHE": str(tmp_path / "cache")}
    done = command(
        "build",
        "hoh_steelhead",
        "-p",
        "escapement_goal",
        3500,
        cwd=tmp_path / "copy",
        env=environment,
    )
    assert done.returncode == 0, done.stderr
    before, after = (
        (out / "html/hoh_steelhead.html").read_text("utf-8")
        for out in (site, tmp_path / "copy/_build")
    )
    for old in ("A goal of <strong>2,400", "Goal, 2,400"):
        assert old in before and old not in after
    assert "Goal, 3,500" in after and "does not apply" in after
    for name in ("estimates.csv", "diagnostics.csv", "sampling_weighted.csv"):
        first, second = (
            out / "results/hoh_steelhead" / name for out in (site, tmp_path / "copy/_build")
        )
        assert first.read_bytes() == second.read_bytes()


def test_an_edited_copy_may_allow_other_values(tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    text = (ROOT / "notebooks" / "your_stock.py").read_text("utf-8")
    edited = text.replace('Literal["ricker", ', 'Literal["ricker", "deriso", ')
    (tmp_path / "notebooks" / "your_stock.py").write_text(edited, "utf-8")
    with pytest.raises(sb.InputError, match="one of ricker, beverton_holt"):
        sb.Page("your_stock", {"curve": "deriso"})
    monkeypatch.setenv("SALMONBOOK_BOOK", str(tmp_path))
    assert not sb.Page("your_stock", {"curve": "deriso"}).as_published


@pytest.mark.slow
def test_papermill_alone_runs_a_downloaded_notebook(site, tmp_path):
    import papermill

    notebook = site / "html/notebooks/your_stock.ipynb"
    data = str(ROOT / "starter/templates/run_table.csv")
    papermill.execute_notebook(
        notebook, None, {"data": data, "quick": True}, cwd=tmp_path, progress_bar=False
    )
    assert set(pd.read_csv(tmp_path / "results/your_stock/estimates.csv")["stock"]) == {
        "Made-up River"
    }
