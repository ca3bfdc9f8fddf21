import os
import shutil

import pytest
from helpers import ASSESSMENTS, OUTSIDE, ROOT, command

import salmonbook as sb
from salmonbook.cli import main
from salmonbook.models import libraries

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture share a process, so that it is made once."""
    for item in items:
        item.add_marker(
            pytest.mark.xdist_group("site" if "site" in item.fixturenames else item.path.stem)
        )


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Library tests compute their results, and never find them in the user's cache."""
    usual = dict(os.environ)
    os.environ["SALMONBOOK_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    return usual


@pytest.fixture(scope="session")
def site(own_cache):
    """The built book. Sockeye is a quick build, unless SALMONBOOK_SITE names a full one."""
    if chosen := os.environ.get("SALMONBOOK_SITE"):
        return ROOT / chosen
    out = ROOT / "_build" / "test"
    full = ["primer", "hoh_steelhead", "coho_smolts", "interior_fraser_coho", "north_coast_coho"]
    yours = ["your_stock", "your_fishery", "uncertain_counts", "next_season", "in_season"]
    for arguments in (["fraser_sockeye", "--quick"], [*full, *yours]):
        done = command("build", *arguments, "--out", out, env=own_cache)
        assert done.returncode == 0, done.stderr
    return out


@pytest.fixture(scope="session")
def hoh():
    return sb.load("hoh/spawner_recruit")


@pytest.fixture(scope="session")
def outside():
    if not OUTSIDE.is_dir():
        pytest.skip("the agencies' files are not beside this checkout")
    return OUTSIDE


@pytest.fixture(scope="session")
def assessments(outside):
    return ASSESSMENTS


@pytest.fixture(scope="session")
def pacific(outside):
    return sb.read_broods(outside / "pacific_356_stocks.csv", remarks=[])


@pytest.fixture
def no_compiling(monkeypatch):
    """Fails a test in which a model falls back from the tape to nutpie's compiler."""
    libraries.quieten_pytensor()
    from salmonbook.models.shortcuts import density

    def compiled(self, inputs):
        pytest.fail("The model was compiled. Run with --log-level INFO to see why.")

    monkeypatch.setattr(density.Density, "compiled", compiled)


@pytest.fixture
def run(capsys):
    """A command in this process: its exit status, stdout and stderr."""

    def run(*arguments):
        return main(list(map(str, arguments))), *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        stop = pytest.fail if os.environ.get("SALMONBOOK_NEED_BROWSER") else pytest.skip
        stop("no Chromium on the PATH: install it, as with `apt-get install chromium`")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS.split())
