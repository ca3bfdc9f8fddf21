"""A site that is drawn in part equals one that is drawn afresh, whatever has changed."""

import gc
import json
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from helpers import ROOT

from salmonbook._support import processes
from salmonbook.publish import render, typeset
from salmonbook.publish.display import ProgressDisplay
from salmonbook.publish.errors import BuildError

pytestmark = pytest.mark.book

CONTENTS = {
    "format": "jb-book",
    "root": "index",
    "chapters": [
        {"file": "about"},
        {"file": "river", "sections": [{"file": "weir"}]},
        {"file": "words"},
    ],
}
PAGES = {
    "index.md": "# Small",
    "about.md": "# About\n\nSee {ref}`counts`, {eq}`sum` and a {term}`brood` {cite}`one`.",
    "river.md": "# La rivière Hoh\n\nZebulon Creek {cite}`one`\n\n## Zebulon's goal",
    "weir.md": "# Weir\n\n(counts)=\n## Daily counts\n\n![](a.svg)\n\n$$\nR = S + C\n$$ (sum)",
    "words.md": "# Words\n\n```{glossary}\nbrood\n  A year's young.\n```\n\n```{bibliography}\n```",
    "references.bib": "@misc{one, author={Ricker}, title={Stock}, year=1954}",
    "a.svg": "<svg/>",
}


class InThisProcess:
    """A pool whose Sphinx has loaded already, which saves seconds on each build."""

    has_ended = True

    def take(self, task):
        return self

    def give(self, job):
        try:
            typeset.build(Path(json.loads(job)["source"]))
            status = 0
        except SystemExit as ending:
            status = ending.code
        except RuntimeError:
            status = 1
        self.process = SimpleNamespace(returncode=status)

    def log(self):
        return ""

    def stop(self):
        pass


def source(change=None):
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    # Extensions add to Sphinx's default lists, which would grow with each build in one process.
    config["sphinx"]["config"] |= {"html_static_path": [], "templates_path": []}
    texts = {**PAGES, "_config.yml": yaml.safe_dump(config), "_toc.yml": yaml.safe_dump(CONTENTS)}
    for page, (old, new) in (change or {}).items():
        assert old in texts[page]
        texts[page] = texts[page].replace(old, new)
    return {name: text.encode() for name, text in texts.items()}


def draw(folder, files):
    folder.mkdir(exist_ok=True)
    frame_key = render._frame_key(files, solutions=True)
    html = render._draw(folder, files, frame_key, InThisProcess(), ProgressDisplay())
    render._shorten_stylesheet_name(html)
    return html


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    parent = tmp_path_factory.mktemp("drawn")
    gc.freeze()  # as `typeset` does, so that no extension searches what other tests have left
    draw(parent / "work", source())
    shutil.copytree(parent / "work", parent / "kept")
    yield parent
    gc.unfreeze()


@pytest.fixture
def folder(drawn, monkeypatch):
    """Sphinx's work on the unchanged book."""
    monkeypatch.setattr(processes, "leave", sys.exit)
    shutil.rmtree(drawn / "work")
    shutil.copytree(drawn / "kept", drawn / "work")
    return drawn / "work"


def differences(one, other):
    return [name for name in one | other if one.get(name) != other.get(name)]


def test_new_text_redraws_its_own_page_alone_and_leaves_no_word_of_the_old(folder, tmp_path):
    other_page = folder / "s/_build/html/about.html"
    written_at = other_page.stat().st_mtime_ns
    files = source({"river.md": ("Zebulon", "Quillayute")})
    in_part = draw(folder, files)
    assert other_page.stat().st_mtime_ns == written_at
    assert not any(b"zebulon" in content.lower() for content in in_part.values())
    assert not differences(in_part, draw(tmp_path, files))


@pytest.mark.parametrize(
    "change",
    [
        pytest.param({"river.md": ("Hoh", "Hoko")}, id="title"),
        pytest.param({"weir.md": ("Daily", "Weekly")}, id="heading that is linked to"),
        pytest.param({"river.md": ("{cite}`one`", "")}, id="citation"),
        pytest.param({"weir.md": ("![](a.svg)", "")}, id="image"),
        pytest.param({"weir.md": ("$$\nR", "$$\nS\n$$ (first)\n\n$$\nR")}, id="equation"),
        pytest.param(
            {"about.md": ("See", "Read"), "words.md": ("young", "eggs, $E$")},
            id="order of citations, and math",
        ),
    ],
)
def test_what_other_pages_use_is_drawn_as_if_afresh(folder, tmp_path, change):
    files = source(change)
    assert not differences(draw(folder, files), draw(tmp_path, files))


def test_a_renamed_term_fails_on_the_page_that_links_to_it(folder, capsys):
    with pytest.raises(BuildError):
        draw(folder, source({"words.md": ("brood", "cohort")}))
    assert "term not in glossary: 'brood'" in capsys.readouterr().err


def test_a_change_is_seen_whatever_the_files_date(folder, monkeypatch):
    def write_with_an_old_date(source_folder, files):
        (source_folder / "river.md").write_bytes(files["river.md"])
        os.utime(source_folder / "river.md", (0, 0))

    monkeypatch.setattr(render, "_write_changed", write_with_an_old_date)
    assert b"Hoko" in draw(folder, source({"river.md": ("Zebulon", "Hoko")}))["river.html"]
