"""What a user does with the served book, in a real browser at 1366 by 768."""

import contextlib
import http.client
import http.server
import threading

import daily_runs
import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import HOSTILE, command, ricker, simulated
from served import Server

import salmonbook as sb

pytestmark = pytest.mark.book
HOH = "hoh_steelhead"
RUN = ".sb-live [type=submit]"
HEADLINE = ".sb-answer .sb-lead"


@pytest.fixture(scope="module")
def server(tmp_path_factory, own_cache):
    out = tmp_path_factory.mktemp("served") / "site"
    assert command("build", HOH, "--quick", "--out", out, env=own_cache).returncode == 0
    running = Server(out, HOH, env=own_cache)
    yield running
    running.stop()


@pytest.fixture
def tab(browser, server):
    page, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.set_default_timeout(200_000)
    page.goto(server.address)
    page.wait_for_selector(".sb-live")
    yield page
    if page.is_visible(".sb-live >> text=Cancel"):
        page.click(".sb-live >> text=Cancel")
    page.close()
    assert faults == []


def drop(tab, table, name="river.csv"):
    files = tab.evaluate_handle(
        "([text, name]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d }",
        [table.to_csv(index=False), name],
    )
    tab.dispatch_event("article", "drop", {"dataTransfer": files})


def enter(tab, label, text):
    tab.locator(".sb-live form").get_by_label(label, exact=True).fill(text)


def wait_for(tab, words):
    return tab.wait_for_selector(f".sb-live >> text={words}")


def is_in_view(tab, selector):
    box = tab.locator(selector).first.bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= 768


def river(stock, scale=1, seed=0):
    broods = simulated(ricker, 25, stock=stock, seed=seed)
    return broods.assign(
        spawners=broods["spawners"] * scale, recruits=broods["recruits"] * scale
    ).round()


def test_one_drop_and_one_click_give_the_answer_and_its_report(server, tab):
    assert "salmonbook serve" not in tab.inner_text("article")
    broods = river(HOSTILE)
    drop(tab, broods, "<img src=x onerror=alert(1)>.csv")
    tab.wait_for_selector(".sb-answer svg")
    headline = repr(sb.assess(broods)).partition("\n")[0]
    assert tab.inner_text(HEADLINE) == headline
    assert all(is_in_view(tab, part) for part in (HEADLINE, ".sb-save", ".sb-answer .sb-chart"))
    assert "Hoh" not in tab.inner_text("article") and not tab.query_selector("main img")

    # A reload in mid-run takes up the answer, the progress and Cancel.
    wait_for(tab, "The full page:")
    tab.reload()
    wait_for(tab, "The full page:")
    assert tab.inner_text(HEADLINE) == headline and tab.is_visible(".sb-live >> text=Cancel")
    with tab.expect_download() as saved:
        tab.click("text=Save the report")
    report = saved.value.path().read_text("utf-8")
    assert "the goal range is" in report and "<script" not in report
    wait_for(tab, "The page below is up to date")
    assert headline in tab.inner_text("article") and "Before" not in tab.inner_text(".sb-live")

    # The site that is shared then holds no word of the file.
    assert "onerror" in (server.out / "html" / "your_stock.html").read_text("utf-8")
    tab.click("text=More options")
    tab.click("text=Back to the defaults")
    tab.wait_for_selector("article >> text=Hoh chapter")
    for path in (server.out / "html").rglob("*"):
        if path.is_file() and "_static" not in path.parts:
            assert b"onerror" not in path.read_bytes(), path.name


def test_a_new_file_clears_the_last_rivers_options(tab):
    drop(tab, river("Alder"))
    wait_for(tab, "For Alder")
    tab.click("text=More options")
    enter(tab, "Escapement goal", "1,500")
    enter(tab, "Capacity prior", "2,000")
    enter(tab, "Share of maximum", "80%")
    assert tab.locator(".sb-chip").all_inner_texts() == [
        "Capacity prior: 2,000 ×",
        "Share of maximum: 80% ×",
        "Escapement goal: 1,500 ×",
    ]
    tab.click(RUN)
    wait_for(tab, "at least 80% of the maximum")
    assert "1,500" in tab.inner_text(".sb-answer")

    birch = river("Birch", scale=1000)
    drop(tab, birch, "birch.csv")
    wait_for(tab, "For Birch")
    assert tab.inner_text(HEADLINE) == repr(sb.assess(birch)).partition("\n")[0]
    assert tab.locator(".sb-chip").count() == 0
    assert "Cleared for the new file: Capacity prior" in tab.inner_text(".sb-live")
    enter(tab, "Escapement goal", "3,5")
    tab.click(RUN)
    tab.wait_for_selector(".sb-answer .sb-failed:has-text('“Escapement goal” cannot be')")


@pytest.mark.slow
def test_what_was_run_on_the_books_own_river_is_not_kept_for_a_file(server, tab):
    tab.goto(f"http://127.0.0.1:{server.port}/{server.token}/in_season.html")
    enter(tab, "Escapement goal", "35,000")
    tab.click(RUN)
    tab.wait_for_selector(".sb-live >> text=Cancel")
    counts = daily_runs.simulated(np.random.default_rng(0), years=7, width=4)
    drop(tab, counts[counts["date"] <= "2024-07-14"], "weir.csv")
    wait_for(tab, "As of 14 July")
    assert "35,000" not in tab.inner_text(".sb-answer")
    # What is typed in mid-run reaches neither the answer nor its page.
    enter(tab, "Escapement goal", "35")
    wait_for(tab, "have not been run yet")
    tab.reload()
    wait_for(tab, "have not been run yet")
    assert "escapement_goal" not in tab.inner_text(".sb-live")


def test_a_doubt_is_a_question_in_words_with_the_table_in_view(tab):
    broods = river("Alder").rename(columns={"spawners": "Weir escapement"})
    drop(tab, broods.assign(**{"Aerial escapement": broods["Weir escapement"] // 2}))
    choice = wait_for(tab, "Take “Weir escapement” as the spawners")
    assert is_in_view(tab, ".sb-answer .sb-table") and "--" not in tab.inner_text(".sb-answer")
    assert "Aerial escapement" in tab.inner_text(".sb-answer thead")
    choice.click()
    wait_for(tab, "For Alder, the goal range")


@pytest.mark.slow
def test_with_many_stocks_it_asks_which_before_any_long_work(tab):
    drop(tab, pd.concat([river("Alder"), river("Birch", seed=1)]))
    wait_for(tab, "Which one?")
    assert not tab.is_visible(".sb-live >> text=Cancel")
    tab.click(".sb-stocks >> text=Alder")
    wait_for(tab, "The full page:")
    tab.get_by_label("Stock", exact=True).first.select_option(
        "Birch"
    )  # while Alder's page is built
    wait_for(tab, "For Birch")
    assert tab.get_by_label("Stock", exact=True).first.input_value() == "Birch"
    tab.click("text=More options")
    enter(tab, "Probability", "60%")
    tab.click("text=Next year's run")
    wait_for(tab, "only in the full page: Probability")
    assert "For Birch" in tab.inner_text(HEADLINE) and "forecast at" in tab.inner_text(HEADLINE)
    tab.click("text=One harvest rate for all")
    wait_for(tab, "both stocks above their lower benchmarks in 75%")
    wait_for(tab, "for another tab: Probability")
    assert tab.url.endswith("your_fishery.html")

    # The fishery's probability is not that of a goal.
    drop(tab, cedar := river("Cedar"), "cedar.csv")
    wait_for(tab, "For Cedar")
    assert tab.inner_text(HEADLINE) == repr(sb.assess(cedar)).partition("\n")[0]


def test_daily_counts_get_an_update_and_its_page(tab):
    counts = daily_runs.simulated(np.random.default_rng(0), years=7, width=4)
    drop(tab, counts[counts["date"] <= "2024-07-14"], "weir.csv")
    tab.wait_for_selector("article >> text=the season's total for weir")
    assert tab.inner_text(HEADLINE).startswith("As of 14 July 2024")
    assert tab.locator(".sb-task").all_inner_texts() == ["This season's total"]


def test_a_long_reading_says_so_and_can_be_cancelled(tab):
    many = pd.concat([river("Alder")] * 4000, ignore_index=True)
    drop(tab, many.assign(stock=many.index // 25))
    tab.wait_for_selector("[role=status]:text-is('Reading')")
    tab.click(".sb-live >> text=Cancel")
    wait_for(tab, "Cancelled")
    drop(
        tab,
        river("Alder")
        .drop(columns="recruits")
        .assign(catch=500)
        .rename(columns={"brood_year": "return year"}),
    )
    wait_for(tab, "These runs have no ages")
    enter(tab, "Usual ages", "4=0.6,5=0.4")
    tab.click(RUN)
    tab.wait_for_selector(f"{HEADLINE}:has-text('Alder')")


def test_a_changed_goal_shows_its_headlines_first_and_then_reaches_the_page(server, tab):
    tab.click(f"nav a[href='{HOH}.html']")
    tab.click("text=Try a what-if")
    enter(tab, "Escapement goal", "lots")
    tab.click(RUN)
    tab.wait_for_selector(".sb-failed:has-text('Give a number')")
    enter(tab, "Escapement goal", "3,500")
    tab.click(RUN)
    wait_for(tab, "What changed: Escapement goal, from 2,400 to 3,500")
    assert "Goal, 3,500" not in tab.inner_text("article")
    tab.wait_for_selector("article svg >> text=Goal, 3,500")
    wait_for(tab, "-p escapement_goal 3500")
    with tab.expect_download() as saved:
        tab.click("text=parameter file")
    assert yaml.safe_load(saved.value.path().read_text())["escapement_goal"] == 3500
    assert "_live" not in server.page()


@contextlib.contextmanager
def another_server(port):
    """One on another port, which notes each request. Under /hub/, it stands in for a proxy to `port`."""
    heard = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append(f"{self.path}\n{self.headers}")
            status, kind, content = 200, "text/html", b"Another page"
            if self.path.startswith("/hub/"):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as onward:
                    onward.request(self.command, self.path[4:], body, dict(self.headers))
                    answer = onward.getresponse()
                    status, kind, content = (
                        answer.status,
                        answer.headers["Content-Type"],
                        answer.read(),
                    )
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{other.server_port}", heard
        other.shutdown()


def test_another_local_server_learns_nothing(server, tab):
    with another_server(server.port) as (address, heard):
        tab.evaluate("address => { location.href = address }", address)
        tab.wait_for_selector("text=Another page")
        assert tab.evaluate("[document.cookie, document.referrer, localStorage.length]") == [
            "",
            "",
            0,
        ]
    assert heard and server.token not in "".join(heard) and tab.context.cookies() == []
    # The user's own browser still finds a page by its bare address.
    tab.goto(f"http://127.0.0.1:{server.port}/{HOH}.html")
    wait_for(tab, "Try a what-if")


def test_it_works_through_another_port_and_under_a_prefix(server, tab):
    with another_server(server.port) as (address, heard):
        tab.goto(f"{address}/hub/?{server.query}")
        tab.wait_for_selector(".sb-live")
        drop(tab, pd.concat([river("Alder"), river("Birch")]))
        wait_for(tab, "Which one?")
        assert tab.url == f"{address}/hub/{server.token}/your_stock.html"
    assert all(request.startswith("/hub/") for request in heard)
