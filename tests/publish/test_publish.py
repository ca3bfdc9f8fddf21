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

from salmonbook.cli import main
from salmonbook.publish import output, render

pytestmark = pytest.mark.book

CHAPTER = """# %% [markdown]
# # {name}

# %% tags=["parameters"]
# A note.
note = "plain"
# Seconds to wait.
pause: int = 0

# %%
import os, pathlib, sys, time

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
    root = tmp_path_factory.mktemp("books") / "ma rivière"
    for folder in ("book", "notebooks", "data"):
        (root / folder).mkdir(parents=True)
    for name in ("_config.yml", "salmonbook.yml", "book/references.bib"):
        shutil.copyfile(ROOT / name, root / name)
    (root / "_toc.yml").write_text(
        "format: jb-book\nroot: index\nchapters: [{file: one}, {file: two}]"
    )
    (root / "book" / "index.md").write_text("# Small")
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


def test_a_build_killed_between_its_two_swaps_is_mended_by_the_next(book):
    dies = (
        "import os; from salmonbook.publish import output; from salmonbook.cli import main\n"
        "swap = output._swap\n"
        "output._swap = lambda *folders: (swap(*folders), os._exit(9))\n"
        "main(['build', 'one', '-p', 'note', 'new'])"
    )
    before = published(book)
    assert subprocess.run([sys.executable, "-c", dies]).returncode == 9
    assert all(path.read_bytes() == kept for path, kept in before.items() if "html" in path.parts)
    assert main(["build"]) == 0 and note(book)[0] == "plain"


@pytest.mark.parametrize(("module", "step"), [(render, "copy"), (output, "_carry_over")])
def test_a_full_disk_leaves_the_site(book, monkeypatch, capsys, module, step):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = published(book)
    monkeypatch.setattr(module, step, full)
    assert main(["build", "--no-solutions"]) == 1 and "Free some space" in capsys.readouterr().err
    assert published(book) == before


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
