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
# The blocks of code that wrap or scroll as they are, or that have no room for the longest line allowed.
CRAMPED = """longest => [...document.querySelectorAll('article .cell_input pre')].filter(block => {
    const line = Object.assign(document.createElement('div'), {textContent: 'x'.repeat(longest)});
    line.style.whiteSpace = 'pre';
    block.append(line);
    const hasRoom = line.clientWidth > 0 && line.scrollWidth <= line.clientWidth;
    line.remove();
    const height = block.scrollHeight;
    const scrolls = block.scrollWidth > block.clientWidth;
    block.style.whiteSpace = 'pre';
    const wraps = block.scrollHeight < height;
    block.style.whiteSpace = '';
    return !hasRoom || wraps || scrolls;
}).map(block => block.textContent.slice(0, 60))"""
LONGEST_LINE = 77
UNFOLD = "document.querySelectorAll('article details').forEach(fold => fold.open = true)"
WITH_SLIDERS = (
    "primer",
    "hoh_steelhead",
    "coho_smolts",
    "interior_fraser_coho_2",
    "north_coast_coho",
    "fraser_sockeye_2",
    "your_stock",
)
# Gives a control another value, and waits until its chart has changed.
MOVE = """async control => {
    const chart = control.closest('.sb-figure').querySelector('.sb-chart');
    const before = chart.innerHTML;
    if (control.options) control.selectedIndex = (control.selectedIndex + 1) % control.options.length;
    else control.value = control.value == control.max ? control.min : control.max;
    for (const kind of ['input', 'change']) control.dispatchEvent(new Event(kind, {bubbles: true}));
    for (let tries = 0; tries < 500 && chart.innerHTML == before; tries++) {
        await new Promise(done => setTimeout(done, 20));
    }
    return chart.innerHTML != before;
}"""
# What each figure has, in one call, since a call for each part takes far longer.
FIGURES = """() => [...document.querySelectorAll('.sb-figure')].map(figure => ({
    marks: figure.querySelectorAll('.role-mark:not(.mark-rule, .mark-text) path').length,
    coloured: figure.querySelector('script').textContent.includes('"color":{"field"'),
    legends: figure.querySelectorAll('.role-legend').length,
    caption: figure.querySelector('figcaption').textContent,
    description: figure.querySelector('.sb-chart').getAttribute('aria-label'),
}))"""

# Contrast takes four fifths of Axe's time, and a table has thousands of cells that look alike. So
# text is marked as a repeat after five others with its size and colours, on its backgrounds.
MARK_REPEATS = """() => {
    const counts = new Map();
    const visit = (element, behind) => {
        const style = getComputedStyle(element);
        const background = [behind, style.background, style.opacity].join();
        const hasWords = [...element.childNodes].some(node => /\\w/.test(node.nodeValue ?? ''));
        const look = [background, style.color, style.fontSize, style.fontWeight].join();
        if (hasWords && element.checkVisibility()) counts.set(look, (counts.get(look) ?? 0) + 1);
        element.toggleAttribute('data-repeat', counts.get(look) > 5);
        if (element.tagName != 'svg') for (const child of element.children) visit(child, background);
    };
    visit(document.querySelector('article.bd-article'), '');
}"""
# A chart is one image to a screen reader, so its thousands of marks need no check.
RUN_AXE = """async () => {
    axe.configure({rules: [{id: 'color-contrast', selector: ':not([data-repeat])'}]});
    const scope = {include: ['article.bd-article'], exclude: ['.sb-chart svg']};
    return (await axe.run(scope, {preload: false, resultTypes: ['violations']})).violations;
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

    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    page.evaluate(MARK_REPEATS)
    return [
        (fault["id"], fault["nodes"][0]["html"][:200])
        for fault in page.evaluate(RUN_AXE)
        if fault["impact"] in ("serious", "critical")
    ]


def test_faint_text_is_found_among_many_cells(site, visit):
    page = visit(site / "html" / "validation.html")
    page.evaluate("[...document.querySelectorAll('article td')].at(-1).style.color = '#ccc'")
    assert [rule for rule, _ in axe_faults(page)] == ["color-contrast"]


def test_the_list_of_pages_is_whole(site):
    assert {path.stem for path in site.glob("html/*.html")} - {
        "search",
        "genindex",
        "py-modindex",
    } == set(PAGES)


@pytest.mark.parametrize("name", PAGES)
def test_page(site, visit, name):
    page = visit(site / "html" / f"{name}.html")
    page.evaluate(UNFOLD)
    for figure in page.evaluate(FIGURES):
        assert figure["marks"] > 0 and figure["caption"] and figure["description"]
        assert figure["legends"] == 1 or not figure["coloured"]
    page.wait_for_function(
        "[...document.querySelectorAll('article .math')].every(m => m.querySelector('svg'))"
    )
    assert page.locator("[data-mjx-error]").count() == 0
    assert page.evaluate(CUT_OFF) == []
    assert axe_faults(page) == []
    if name in WITH_SLIDERS:
        assert_each_slider_changes_its_chart(page, and_its_command=name != "primer")

    page.set_viewport_size({"width": 390, "height": 800})
    page.emulate_media(color_scheme="dark")
    drawn(page, "dark")
    assert page.evaluate(CUT_OFF) == []
    assert axe_faults(page) == []
    page.wait_for_function("document.documentElement.scrollWidth <= 390", timeout=5000)


def assert_each_slider_changes_its_chart(page, and_its_command):
    figures = page.locator(".sb-figure:has(input[type=range])").all()
    assert figures
    for figure in figures:
        for control in figure.locator("input[type=range], select").all():
            assert control.evaluate(MOVE)
        if and_its_command:
            value = figure.locator("input[type=range]").first.input_value()
            assert value in figure.locator(".sb-chart, .sb-command").last.inner_text()


@pytest.mark.slow
def test_code_neither_wraps_nor_scrolls_on_a_laptop(site, browser):
    # Scripts take no part in the width of code, and drawing the charts takes seconds.
    page = browser.new_page(java_script_enabled=False)
    for notebook in sorted(ROOT.glob("notebooks/*.py")):
        page.goto((site / "html" / f"{notebook.stem}.html").as_uri())
        page.evaluate(UNFOLD)
        # Headless, a window has no scroll bar. On Windows, that takes 17 pixels.
        page.evaluate("document.documentElement.style.paddingRight = '17px'")
        assert page.locator("article .cell_input pre").count() > 1
        for width in (1200, 1366):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(CRAMPED, LONGEST_LINE) == [], (notebook.stem, width)
    page.close()


def test_search_finds_a_term(site, visit):
    page = visit(site / "html" / "search.html", "?q=depensation")
    page.wait_for_selector("#search-results a[href*='glossary']")


@pytest.mark.slow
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
