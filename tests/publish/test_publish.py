"""The build's promises, on a small book whose chapters run in seconds."""

import errno
import json
import os
import shutil
import subprocess
import sys
import time

import pytest
from helpers import ROOT, SALMONBOOK, command

from salmonbook._support import disk
from salmonbook.cli import main
from salmonbook.publish import output

pytestmark = pytest.mark.book

CHAPTER = """# %% [markdown]
# # {name}

# %% tags=["parameters"]
# A note.
note = "plain"
# Seconds to wait.
pause: int = 0

# %%
import os, pathlib, sys, time, pandas

assert note != "fail", "the weir washed out"
time.sleep(pause)
results = pathlib.Path(os.environ["SALMONBOOK_RESULTS"])
results.mkdir()
_ = (results / "note.csv").write_text(f"{{note}}\\n{{sys.prefix}}", encoding="utf-8")

# %% tags=["solution"]
secret = "the_solution"
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = tmp_path_factory.mktemp("books") / "ma rivière [2024]"
    for folder in ("book", "notebooks", "data"):
        (root / folder).mkdir(parents=True)
    for name in ("_config.yml", "salmonbook.yml", "book/references.bib"):
        shutil.copyfile(ROOT / name, root / name)
    (root / "_toc.yml").write_text(
        "format: jb-book\nroot: index\nchapters: [{file: one}, {file: two}]"
    )
    (root / "book" / "index.md").write_text("# Small")
    (root / "book" / "draft.md").write_text("# In no table of contents")
    (root / "book" / "._index.md").write_bytes(b"\x00\x05\x16\x07\xff")
    for folder in (root, root / "notebooks"):
        (folder / "pandas.py").write_text("raise SystemExit('not the library')")
    for name in ("one", "two"):
        (root / "notebooks" / f"{name}.py").write_text(CHAPTER.format(name=name))
    done = command("build", cwd=root)
    assert done.returncode == 0, done.stderr
    shutil.copytree(root / "_build", root.parent / "good")
    return root


@pytest.fixture
def book(built, monkeypatch):
    shutil.rmtree(built / "_build")
    shutil.copytree(built.parent / "good", built / "_build")
    monkeypatch.chdir(built)
    return built


def published(book):
    files = [*book.glob("_build/html/**/*"), *book.glob("_build/results/**/*")]
    return {path: path.read_bytes() for path in files if path.is_file()}


def note(book, chapter="one"):
    return (book / "_build/results" / chapter / "note.csv").read_text("utf-8").splitlines()


def test_only_what_changed_is_run_again(book):
    assert command("build").stderr.splitlines() == ["one: unchanged", "two: unchanged"]
    source = book / "notebooks" / "two.py"
    source.write_text(source.read_text() + "\n# %%\nmore = 1\n")
    said = command("build").stderr
    source.write_text(CHAPTER.format(name="two"))
    assert "one: unchanged" in said and "two: running" in said


def test_one_chapter_keeps_the_others_and_the_users_files_and_runs_no_parameter(book, tmp_path):
    for name in ("mine.txt", "html/CNAME", "results/one/mine.csv"):
        (book / "_build" / name).write_text("mine")
    decoy = tmp_path / "kernels" / "python3"
    decoy.mkdir(parents=True)
    (decoy / "kernel.json").write_text(
        json.dumps({"argv": ["false"], "display_name": "x", "language": "python"})
    )
    text = "'; raise SystemExit #\" {{x}} <b>"
    done = command(
        "build", "one", "-p", "note", text, env={**os.environ, "JUPYTER_PATH": str(tmp_path)}
    )
    assert done.returncode == 0, done.stderr
    assert (note(book), note(book, "two")[0]) == ([text, sys.prefix], "plain")
    assert "not built yet" not in (book / "_build/html/two.html").read_text("utf-8")
    for name in ("mine.txt", "html/CNAME", "results/one/mine.csv"):
        assert (book / "_build" / name).read_text() == "mine"


def test_a_site_that_is_not_ours_is_refused(book, tmp_path):
    (tmp_path / "html").mkdir()
    (tmp_path / "html" / "index.html").write_text("mine")
    assert main(["build", "--out", str(tmp_path)]) == 2
    assert (tmp_path / "html" / "index.html").read_text() == "mine"


def test_a_failed_chapter_is_named_and_leaves_the_site(book):
    before, done = published(book), command("build", "one", "-p", "note", "fail")
    assert (
        done.returncode == 1
        and "chapter one failed. AssertionError: the weir washed out" in done.stderr
    )
    assert published(book) == before


@pytest.mark.parametrize(
    ("stage", "pause", "stop"),
    [("running", 60, "kill"), ("running", 60, "terminate"), ("Rendering", 0, "kill")],
)
def test_a_killed_build_leaves_the_site_and_the_next_one_succeeds(book, stage, pause, stop):
    before = published(book)
    words = [*SALMONBOOK, "build", "one", "-p", "note", "new", "-p", "pause", str(pause)]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as build:
        assert any(stage in line for line in build.stderr)
        time.sleep(0.5)
        getattr(build, stop)()
    assert published(book) == before
    assert main(["build", "one", "-p", "note", "newer"]) == 0 and note(book)[0] == "newer"


def test_a_full_disk_leaves_the_site_and_keeps_the_finished_chapter(book, monkeypatch, capsys):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = published(book)
    with monkeypatch.context() as patch:
        patch.setattr(output, "_carry_out", full)
        assert main(["build", "-p", "note", "new"]) == 1
    assert "Free some space" in capsys.readouterr().err and published(book) == before
    assert main(["build", "-p", "note", "new"]) == 0 and "one: unchanged" in capsys.readouterr().err


def test_excels_lock_file_is_never_opened(book, monkeypatch):
    (book / "data" / "~$river.xlsx").touch()
    checksum = disk.checksum
    monkeypatch.setattr(
        disk, "checksum", lambda path: 1 / 0 if "~$" in path.name else checksum(path)
    )
    assert main(["build"]) == 0


def test_output_is_for_colleagues_too_and_its_paths_are_short(book):
    (usual := book / "_build" / "usual").mkdir()
    assert main(["build", "one", "-p", "note", "new"]) == 0
    paths = list((book / "_build").rglob("*"))
    assert {path.stat().st_mode for path in paths if path.is_dir()} == {usual.stat().st_mode}
    assert max(len(str(path.relative_to(book))) for path in paths) < 259 - 180


def test_a_site_that_is_drawn_again_in_part_equals_one_drawn_afresh(book, monkeypatch, tmp_path):
    for value in ("first", "second"):
        assert main(["build", "one", "-p", "note", value]) == 0
    in_part = published(book)
    monkeypatch.setenv("SALMONBOOK_CACHE", str(tmp_path))
    shutil.rmtree(book / "_build" / "html" / "_static")
    assert main(["build", "-p", "note", "plain", "two"]) == 0
    different = {path.name for path, content in published(book).items() if in_part[path] != content}
    assert different <= {"searchindex.js", output.MANIFEST}


def test_no_solutions_leaves_no_trace_of_them(book, monkeypatch):
    assert sum(b"the_solution" in content for content in published(book).values()) >= 4
    monkeypatch.setattr(output, "_exchange", lambda *folders: False)  # as on Windows and macOS
    assert main(["build", "--no-solutions"]) == 0
    assert not any(b"the_solut" in content for content in published(book).values())


def test_two_builds_at_once_take_turns(book):
    builds = [
        subprocess.Popen([*SALMONBOOK, "build", name, "-p", "note", name])
        for name in ("one", "two")
    ]
    assert [build.wait() for build in builds] == [0, 0]
    assert (note(book)[0], note(book, "two")[0]) == ("one", "two")
