"""Under a limit on virtual memory, as shared servers set, vl-convert would abort the process."""

import base64
import json
import re
import subprocess
import sys

import pytest
import small_book
from helpers import ROOT, SALMONBOOK

from salmonbook.publish import chart_engine, sources
from salmonbook.publish.errors import BuildError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")


def limited(*words, cwd):
    shell = ["sh", "-c", 'ulimit -v 32000000 && exec "$@"', "sh"]
    return subprocess.run([*shell, *SALMONBOOK, *words], cwd=cwd, capture_output=True, text=True)


def test_a_report_keeps_its_tables_and_its_charts_data(tmp_path):
    table = ROOT / "starter/templates/run_table.csv"
    done = limited("forecast", table, "--report", "report.html", cwd=tmp_path)
    assert done.returncode == 0 and done.stderr.count("ulimit -v") == 1, done.stderr
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<table" in page and page.count("ulimit -v") == 1
    saved = re.search('application/json;base64,([^"]+)', page)
    assert "vega-lite" in json.loads(base64.b64decode(saved[1]))["$schema"]


def test_a_build_says_why_it_stops(tmp_path, monkeypatch):
    monkeypatch.setattr(chart_engine, "can_start", lambda: False)
    monkeypatch.setenv("SALMONBOOK_CACHE", str(tmp_path / "empty"))
    book = sources.Book(small_book.write(tmp_path), chapters={}, records={}, solutions=True)
    with pytest.raises(BuildError, match="ulimit -v"):
        sources.lay_out(book)
