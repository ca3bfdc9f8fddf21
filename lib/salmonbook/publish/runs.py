"""Executed chapters, kept in the output folder under a fingerprint of all that made them."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from salmonbook import __version__
from salmonbook._support import cache, folders, workers
from salmonbook.errors import InputError
from salmonbook.publish.chapters import Chapter

FORMAT = 1
PACKAGES = (
    "numpy",
    "scipy",
    "pandas",
    "xarray",
    "numba",
    "pymc",
    "nutpie",
    "arviz",
    "altair",
    "papermill",
    "jupyter-book",
)


class BuildError(RuntimeError):
    """A chapter or the site failed, for a reason other than the user's input."""


def checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""


def checksums(folder: Path) -> dict[str, str]:
    return {
        f.relative_to(folder).as_posix(): checksum(f)
        for f in sorted(folder.rglob("*"))
        if f.is_file()
    }


def environment(**more: str) -> dict[str, str]:
    # Where file names are in a code page, a child must spell them as this process does.
    utf8 = str(int(sys.getfilesystemencoding() == "utf-8"))
    return {**os.environ, "PYTHONUTF8": utf8, "PYTHONIOENCODING": "utf-8", **more}


def made_by() -> tuple:
    parts = [
        p.name
        for p in sorted(folders.LIBRARY.iterdir())
        if p.suffix == ".py" or (p / "__init__.py").is_file()
    ]
    return cache.code(*parts), cache.versions(*PACKAGES)


def fingerprint(
    chapter: Chapter, values: Mapping[str, Any], root: Path, chapters: Mapping[str, Chapter]
) -> str:
    helpers = [
        checksum(f) for f in sorted(chapter.path.parent.glob("*.py")) if f.stem not in chapters
    ]
    return f"{chapter.name}-{str(cache.key(checksum(chapter.path), helpers, values, str(root), made_by()))[:16]}"


def load(folder: Path) -> dict[str, Any] | None:
    """A finished run's record, or None if any of its files is missing or damaged."""
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        whole = all(checksum(folder / name) == value for name, value in record["files"].items())
    except (OSError, ValueError, KeyError):
        return None
    return {**record, "folder": folder} if whole else None


def _inputs_stand(record: Mapping[str, Any]) -> bool:
    # A relative path may mean another file, now that the working directory is another.
    same = all(
        str(Path(given).expanduser().resolve()) == path for given, path in record["paths"].items()
    )
    return same and all(checksum(Path(path)) == value for path, value in record["inputs"].items())


def find(store: Path, key: str) -> dict[str, Any] | None:
    records = (load(folder) for folder in sorted(store.glob(f"{key}-*")))
    return next((record for record in records if record and _inputs_stand(record)), None)


class _Run:
    def __init__(
        self, chapter: Chapter, values: Mapping[str, Any], folder: Path, settings: Mapping[str, str]
    ) -> None:
        self.chapter, self.values, self.folder = chapter, values, folder
        self.started, self.shown = time.monotonic(), 0
        folder.mkdir(parents=True)
        (folder / "job.json").write_text(
            json.dumps({"notebook": str(chapter.path), "values": repr(values)}), encoding="utf-8"
        )
        (folder / "progress.log").touch()
        own = {
            "SALMONBOOK_RESULTS": str(folder / "results"),
            "SALMONBOOK_PROGRESS": str(folder / "progress.log"),
        }
        path = os.pathsep.join(
            filter(None, [os.environ.get("PYTHONPATH"), str(chapter.path.parent)])
        )
        with (folder / "output.log").open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "salmonbook.publish.execute", str(folder)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment(**settings, **own, PYTHONPATH=path),
            )

    def news(self) -> list[str]:
        lines = (
            (self.folder / "progress.log")
            .read_text(encoding="utf-8", errors="replace")
            .split("\n")[:-1]
        )
        new, self.shown = lines[self.shown :], len(lines)
        return new

    def stop(self) -> None:
        self.process.kill()
        self.process.communicate()

    def keep(self, store: Path, key: str) -> dict[str, Any]:
        name, folder = self.chapter.name, self.folder
        if self.process.returncode:
            self._fail()
        left = folder / "results" / "record.json"
        record = json.loads(left.read_text(encoding="utf-8")) if left.is_file() else {}
        for path in (left, folder / "job.json", folder / "progress.log", folder / "output.log"):
            path.unlink(missing_ok=True)
        given = [
            v
            for v in self.values.values()
            if isinstance(v, str) and os.path.isfile(os.path.expanduser(v))
        ]
        paths = {text: str(Path(text).expanduser().resolve()) for text in given}
        record |= {
            "format": FORMAT,
            "chapter": name,
            "parameters": {
                n: self.values.get(n, p.default) for n, p in self.chapter.declared.items()
            },
            "changed": list(self.values),
            "paths": paths,
            "inputs": {path: checksum(Path(path)) for path in paths.values()}
            | record.get("inputs", {}),
            "versions": {"salmonbook": __version__, **cache.versions(*PACKAGES)},
            "files": checksums(folder),
        }
        (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
        kept = store / f"{key}-{str(cache.key(record['inputs'], record['files']))[:12]}"
        shutil.rmtree(kept, ignore_errors=True)
        folder.rename(kept)
        return {**record, "folder": kept}

    def _fail(self) -> None:
        name, report = self.chapter.name, self.folder / "failure.json"
        if not report.is_file():
            log = (
                (self.folder / "output.log")
                .read_text(encoding="utf-8", errors="replace")
                .strip()
                .splitlines()
            )
            raise BuildError(
                f"The chapter {name} stopped: {log[-1] if log else 'its process was killed'}."
            )
        failure = json.loads(report.read_text(encoding="utf-8"))
        if failure["kind"] == "InputError":
            raise InputError(f"{name}: {failure['message']}")
        trace = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(failure["traceback"]))
        raise BuildError(
            f"{trace}\n\nThe chapter {name} failed. {failure['kind']}: {failure['message']}"
        )


def execute(
    waiting: Sequence[tuple[Chapter, Mapping[str, Any], str]],
    store: Path,
    scratch: Path,
    settings: Mapping[str, str],
    say: Callable[[str], None],
) -> dict[str, dict[str, Any]]:
    """Run chapters, one to a core, and return their records."""
    running: dict[str, _Run] = {}
    records = {}
    # The longest source is a fair guess at the longest run, which should start first.
    queue = sorted(waiting, key=lambda job: job[0].path.stat().st_size)
    try:
        while queue or running:
            while queue and len(running) < min(workers.cores(), 3):
                chapter, values, key = queue.pop()
                say(f"{chapter.name}: running")
                running[key] = _Run(chapter, values, scratch / key, settings)
            time.sleep(0.1)
            for key, run in list(running.items()):
                for line in run.news():
                    say(f"{run.chapter.name}: {line}")
                if run.process.poll() is not None:
                    running.pop(key).stop()
                    records[run.chapter.name] = run.keep(store, key)
                    say(f"{run.chapter.name}: done in {time.monotonic() - run.started:.0f} s")
    except KeyboardInterrupt:
        raise BuildError(
            f"Interrupted while running {', '.join(r.chapter.name for r in running.values())}."
        ) from None
    finally:
        for run in running.values():
            run.stop()
    return records
