"""What heads a chapter and the front page."""

import pickle
import warnings

import pandas as pd
import pytest
from helpers import ROOT

import salmonbook as sb
from salmonbook.publish import chapters, pages, records
from salmonbook.publish.summaries import Summaries

NAME = "your_stock"


@pytest.fixture
def new_page(tmp_path, monkeypatch):
    monkeypatch.setenv("SALMONBOOK_RESULTS", str(tmp_path))
    with warnings.catch_warnings():
        yield lambda: sb.Page(NAME, {})


def finished(page):
    page.finish("A finding.")
    return records.RunRecord(
        folder=page.results,
        key="",
        chapter=NAME,
        parameters={},
        changed=[],
        paths={},
        versions={},
        files={},
        summary=records.read_summary(page.results),
    )


def front_page(record):
    return Summaries(chapters.find(ROOT), {NAME: record}).findings()


def head(record):
    code = {"cell_type": "code", "metadata": {"tags": ["parameters"]}, "source": "", "outputs": []}
    notebook = {"cells": [pages.markdown("# Title\nText"), code], "metadata": {}}
    return pages.split(notebook, record, solutions=False)[0]["cells"][0]["source"]


def failed_fit(hoh, seed):
    fit = sb.fit(hoh, draws=100, seed=seed, name="ricker_uniform_prior")
    assert not fit.passed
    return fit


def test_a_failed_fit_heads_the_pages_until_it_is_set_aside(new_page, hoh):
    page = new_page()
    first, namesake = failed_fit(hoh, seed=1), failed_fit(hoh, seed=2)
    page.set_aside(first)
    record = finished(page)
    assert "failed their checks" in front_page(record)
    assert "1 of this chapter's fits failed" in head(record)

    page.set_aside(namesake.thin(10))
    record = finished(page)
    assert "failed" not in front_page(record) + head(record)


def test_setting_one_stock_aside_leaves_the_others(new_page, hoh):
    page = new_page()
    fit = failed_fit(pd.concat([hoh.assign(stock="Elk"), hoh.assign(stock="Fir")]), seed=1)
    page.set_aside(fit.select("Elk"))
    (failed,) = finished(page).summary.failed
    assert "Fir" in failed
    page.set_aside(fit)
    assert not finished(page).summary.failed


def test_a_warning_of_plain_text_heads_the_pages_whatever_is_set_aside(new_page, hoh):
    page = new_page()
    page.set_aside(failed_fit(hoh, seed=1))
    warnings.warn("My own sampler is stuck.", sb.FitWarning, stacklevel=1)
    assert finished(page).summary.failed == ["My own sampler is stuck."]


def test_a_warning_names_its_fit_even_after_pickling(hoh):
    with pytest.warns(sb.FitWarning) as caught:
        fit = failed_fit(hoh, seed=1)
    warning = caught.pop(sb.FitWarning).message
    copy = pickle.loads(pickle.dumps(warning))
    assert (str(copy), copy.fit_name, copy.stock) == (str(warning), fit.name, fit.stocks[0])
    assert copy.is_about(fit)


def test_headlines_are_saved_at_once_and_outlast_the_end_of_the_page(new_page):
    page = new_page()
    saved = page.results / "headlines.csv"
    page.headlines({"Catch, in fish": 1200, "Umsy": 0.5})
    early = saved.read_text()
    assert early == 'quantity,value\n"Catch, in fish",1200\nUmsy,0.5\n'
    page.finish()
    assert saved.read_text() == early
    page.finish(headlines={"Umsy": 0.25})
    assert saved.read_text() == "quantity,value\nUmsy,0.25\n"
