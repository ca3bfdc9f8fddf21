"""The build's promises, on a small book whose chapters run in seconds."""

import errno
import json
import os
import shutil
import subprocess
import sys
import time

import pytest
import small_book
from helpers import SALMONBOOK, command

from salmonbook._support import disk
from salmonbook.cli import main
from salmonbook.publish import renames

pytestmark = pytest.mark.book


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = small_book.write(tmp_path_factory.mktemp("books"))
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


def test_only_what_changed_is_run_again_and_a_site_drawn_in_part_equals_one_drawn_afresh(book, run):
    afresh = published(book)
    assert run("build")[2].splitlines() == ["one: unchanged", "two: unchanged"]
    source = book / "notebooks" / "two.py"
    source.write_text(source.read_text() + "\n# %%\nmore_code = 1\n")
    _, _, said = run("build")
    source.write_text(small_book.CHAPTER.format(name="two"))
    assert "one: unchanged" in said and "two: running" in said
    assert b"more_code" in (book / "_build/html/two.html").read_bytes()

    shutil.rmtree(book / "_build" / "html" / "_static")
    assert "two: unchanged" in run("build", "two")[2]
    in_part = published(book)
    different = {path.name for path in afresh | in_part if afresh.get(path) != in_part.get(path)}
    assert not different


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


@pytest.mark.slow
def test_killed_builds_leave_the_site_and_the_next_one_succeeds(book):
    """Each build but the first must also get past what the one before it left."""
    before = published(book)
    for stage, pause, stop in [
        ("running", 60, subprocess.Popen.kill),
        ("running", 60, subprocess.Popen.terminate),
        ("Rendering", 0, subprocess.Popen.kill),
    ]:
        words = [*SALMONBOOK, "build", "one", "-p", "note", "new", "-p", "pause", str(pause)]
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as build:
            assert any(stage in line for line in build.stderr)
            time.sleep(0.5)
            stop(build)
        assert published(book) == before, (stage, stop)
    assert main(["build", "one", "-p", "note", "new"]) == 0 and note(book)[0] == "new"


@pytest.mark.slow
def test_a_full_disk_leaves_the_site_and_keeps_the_finished_chapter(book, monkeypatch, run):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = published(book)
    with monkeypatch.context() as patch:
        patch.setattr(renames, "carry_out", full)
        status, _, said = run("build", "one", "-p", "note", "new")
    assert status == 1 and "Free some space" in said and published(book) == before
    status, _, said = run("build", "one", "-p", "note", "new")
    assert status == 0 and "one: unchanged" in said


def test_excels_lock_file_is_never_opened(book, monkeypatch):
    (book / "data" / "~$river.xlsx").touch()
    checksum = disk.checksum
    monkeypatch.setattr(
        disk, "checksum", lambda path: 1 / 0 if "~$" in path.name else checksum(path)
    )
    assert main(["build"]) == 0


def test_output_is_for_colleagues_too_and_its_paths_are_short(built):
    paths = list((built.parent / "good").rglob("*"))  # a copy, with the permissions of the build
    usual = (built / "data").stat().st_mode
    assert {path.stat().st_mode for path in paths if path.is_dir()} == {usual}
    names = [f"_build/{path.relative_to(built.parent / 'good')}" for path in paths]
    assert max(map(len, names)) < 259 - 180


def test_no_solutions_leaves_no_trace_of_them(book, monkeypatch):
    assert sum(b"the_solution" in content for content in published(book).values()) >= 4
    monkeypatch.setattr(renames, "_exchange", lambda *folders: False)  # as on Windows and macOS
    assert main(["build", "--no-solutions"]) == 0
    assert not any(b"the_solut" in content for content in published(book).values())


@pytest.mark.slow
def test_two_builds_at_once_take_turns(book):
    builds = [
        subprocess.Popen([*SALMONBOOK, "build", name, "-p", "note", name])
        for name in ("one", "two")
    ]
    assert [build.wait() for build in builds] == [0, 0]
    assert (note(book)[0], note(book, "two")[0]) == ("one", "two")
