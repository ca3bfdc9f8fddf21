"""Every page, opened from a file in real Chromium."""

import pandas as pd
import pytest
from helpers import HOSTILE, ROOT, command, ricker, simulated

pytestmark = pytest.mark.book

PAGES = [
    *sorted(path.stem for path in ROOT.glob("notebooks/*.py")),
    *("index", "scorecard", "lessons"),
    *("teaching", "validation", "notation", "sources", "api", "glossary", "bibliography"),
]
# The tables, equations and charts' words that a reader could not see whole.
CUT_OFF = """() => {
    const outside = (selector, frame) => [...document.querySelectorAll(selector)].filter(part => {
        const [own, room] = [part, part.closest(frame)].map(e => e.getBoundingClientRect());
        if (!own.width || getComputedStyle(part).opacity == 0) return false;
        return own.left < room.left - 2 || own.right > room.right + 2;
    });
    return [
        ...outside('article td, article div.math mjx-container > svg', 'article'),
        ...outside('.sb-chart text', 'svg'),
    ].map(part => part.textContent || 'an equation');
}"""


@pytest.fixture
def visit(browser):
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.route(
        lambda url: not url.startswith("file:"),
        lambda route: (faults.append(route.request.url), route.abort()),
    )

    def visit(path, query=""):
        page.goto(path.as_uri() + query)
        drawn(page, "light")
        return page

    yield visit
    page.close()
    assert faults == []


def drawn(page, theme):
    page.wait_for_function(
        f"[...document.querySelectorAll('.sb-figure')].every(f => /{theme}|failed/.test(f.dataset.drawn))",
        timeout=90_000,
    )
    assert page.locator("[data-drawn=failed]").count() == 0


def axe_faults(page):
    from axe_playwright_python.sync_playwright import Axe

    # A chart is one image to a screen reader, so its thousands of marks need no check.
    found = (
        Axe()
        .run(
            page,
            {"include": ["article.bd-article"], "exclude": [".sb-chart svg"]},
            {"preload": False, "resultTypes": ["violations"]},
        )
        .response["violations"]
    )
    return [
        (v["id"], v["nodes"][0]["html"][:200])
        for v in found
        if v["impact"] in ("serious", "critical")
    ]


def test_the_list_of_pages_is_whole(site):
    assert {path.stem for path in site.glob("html/*.html")} - {
        "search",
        "genindex",
        "py-modindex",
    } == set(PAGES)


@pytest.mark.parametrize("name", PAGES)
def test_page(site, visit, name):
    page = visit(site / "html" / f"{name}.html")
    page.evaluate("document.querySelectorAll('article details').forEach(fold => fold.open = true)")
    for figure in page.locator(".sb-figure").all():
        assert figure.locator(".role-mark:not(.mark-rule, .mark-text) path").count() > 0
        coloured = '"color":{"field"' in figure.locator("script").text_content()
        assert not coloured or figure.locator(".role-legend").count() == 1
        assert figure.locator("figcaption").text_content() and figure.locator(
            ".sb-chart"
        ).get_attribute("aria-label")
    page.wait_for_function(
        "[...document.querySelectorAll('article .math')].every(m => m.querySelector('svg'))"
    )
    assert page.locator("[data-mjx-error]").count() == 0
    assert page.evaluate(CUT_OFF) == []
    assert axe_faults(page) == []

    page.set_viewport_size({"width": 390, "height": 800})
    page.emulate_media(color_scheme="dark")
    drawn(page, "dark")
    assert page.evaluate(CUT_OFF) == []
    assert axe_faults(page) == []
    page.wait_for_function("document.documentElement.scrollWidth <= 390", timeout=5000)


@pytest.mark.parametrize(
    "name",
    [
        "primer",
        "hoh_steelhead",
        "coho_smolts",
        "interior_fraser_coho_2",
        "north_coast_coho",
        "fraser_sockeye_2",
        "your_stock",
    ],
)
def test_each_slider_changes_its_chart_and_its_command(site, visit, name):
    figures = (
        visit(site / "html" / f"{name}.html").locator(".sb-figure:has(input[type=range])").all()
    )
    assert figures
    for figure in figures:
        for control in figure.locator("input[type=range], select").all():
            parts = figure.locator(".sb-chart, .sb-command")
            before = parts.first.inner_html()
            control.evaluate(
                """c => {
                if (c.options) c.selectedIndex = (c.selectedIndex + 1) % c.options.length;
                else c.value = c.value == c.max ? c.min : c.max;
                for (const kind of ['input', 'change']) c.dispatchEvent(new Event(kind, {bubbles: true}));
                return new Promise(done => setTimeout(done, 300));
                }"""
            )
            assert parts.first.inner_html() != before
        if name != "primer":
            assert (
                figure.locator("input[type=range]").first.input_value() in parts.last.inner_text()
            )


def test_search_finds_a_term(site, visit):
    page = visit(site / "html" / "search.html", "?q=depensation")
    page.wait_for_selector("#search-results a[href*='glossary']")


def test_a_stocks_name_stays_text(visit, tmp_path):
    stocks = [simulated(ricker, 30, stock=HOSTILE), simulated(ricker, 20, stock="=1+1")]
    pd.concat(stocks).to_csv(tmp_path / "river.csv", index=False)
    done = command(
        "build",
        "your_stock",
        "--quick",
        "-p",
        "data",
        "river.csv",
        "-p",
        "stock",
        HOSTILE,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    page = visit(tmp_path / "_build/html/your_stock.html")
    assert f"For {HOSTILE}, " in page.locator("article.bd-article").inner_text()
    assert set(pd.read_csv(tmp_path / "_build/results/your_stock/estimates.csv")["stock"]) == {
        HOSTILE,
        "'=1+1",
    }


def test_a_report_shows_its_charts_offline_and_a_name_stays_text(visit, tmp_path):
    simulated(ricker, 30, stock=HOSTILE).to_csv(tmp_path / "river.csv", index=False)
    done = command("assess", "river.csv", "--report", "river.html", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    page = visit(tmp_path / "river.html")
    assert (
        page.title().endswith(HOSTILE) and f"For {HOSTILE}, " in page.locator("main").inner_text()
    )
    drawings = page.locator("figure svg").all()
    assert len(drawings) >= 6
    assert all(
        d.bounding_box()["height"] > 80 and d.locator(".role-mark path").count() for d in drawings
    )
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
