"""Executed chapters, kept in the output folder under a fingerprint of all that made them.

Each has a folder of its own, with `executed.ipynb`, `results/` and its record, `run.json`.
"""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from salmonbook._support import cache, disk
from salmonbook.publish import manifest
from salmonbook.publish.chapters import Chapter, Values
from salmonbook.publish.claims import Claim

FORMAT = 1
NOTEBOOK_FILE = "executed.ipynb"
SUMMARY_FILE = "record.json"  # what a page leaves among its results, for the build to take
_RECORD_FILE = "run.json"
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
# These shape a page too, though it does not list them.
_TYPESETTING_PACKAGES = (
    "docutils",
    "myst-nb",
    "myst-parser",
    "pybtex",
    "pydata-sphinx-theme",
    "pygments",
    "sphinx",
    "sphinx-book-theme",
    "sphinx-copybutton",
    "sphinx-external-toc",
    "sphinx-mathjax-offline",
    "sphinxcontrib-bibtex",
    "vl-convert-python",
)


class RateRow(TypedDict):
    """A stock's sustainable exploitation rate, as a fraction, with its 90% interval."""

    stock: str
    p5: float
    median: float
    p95: float


@dataclass(frozen=True, kw_only=True)
class PageSummary:
    """What `Page.finish` leaves for the book's other pages. A notebook with no `Page` leaves nothing.

    Attributes:
        finding: Markdown, for the front page.
        failed: The warning of each fit that failed, and was not set aside.
        inputs: The SHA-256 of each file that the chapter read, by its path.
    """

    finding: str = ""
    failed: list[str] = field(default_factory=list)
    rates: list[RateRow] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)

    def write(self, results: Path) -> None:
        text = json.dumps(dataclasses.asdict(self))
        (results / SUMMARY_FILE).write_text(text, encoding="utf-8")


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """One finished run of a chapter.

    Attributes:
        folder: Where its files are kept.
        key: Its `fingerprint`.
        parameters: The value of each parameter.
        changed: The parameters that differ from their defaults.
        paths: For each file that a parameter names, its full path.
        versions: Of the software that ran it.
        files: The SHA-256 of each of its files, by its name in `folder`.
        summary: What its page left. The `inputs` there include the files in `paths`.
    """

    folder: Path
    key: str
    chapter: str
    parameters: Values
    changed: list[str]
    paths: dict[str, str]
    versions: dict[str, str]
    files: dict[str, str]
    summary: PageSummary

    @property
    def is_quick(self) -> bool:
        return bool(self.parameters.get("quick"))

    @property
    def result_names(self) -> list[str]:
        """The names of its files in `results/`."""
        return [name.removeprefix("results/") for name in self.files if name.startswith("results/")]


def store_in(out: Path) -> Path:
    """The folder that holds the runs of this output folder."""
    return out / manifest.STATE_FOLDER / "runs"


def software_key() -> str | None:
    """A fingerprint of the library and of the packages that shape a page."""
    return cache.key(cache.code(), cache.versions(*PACKAGES, *_TYPESETTING_PACKAGES))


def fingerprint(
    chapter: Chapter, values: Values, root: Path, chapters: Mapping[str, Chapter]
) -> str:
    """A run's key. It covers each file beside the notebooks that this one may import."""
    other_notebooks = set()
    for other in chapters.values():
        if other is not chapter:
            other_notebooks.update(other.files)
    code = {}
    for name, path in disk.files(root / "notebooks").items():
        if name.endswith(".py") and path not in other_notebooks:
            code[name] = disk.checksum(path)
    return str(cache.key(chapter.name, code, values, str(root), software_key()))


def read_summary(results: Path) -> PageSummary:
    """What a page left in its folder of results."""
    path = results / SUMMARY_FILE
    if not path.is_file():
        return PageSummary()
    return _summary_in(json.loads(path.read_text(encoding="utf-8")))


def _summary_in(stored: Mapping[str, Any]) -> PageSummary:
    return PageSummary(
        finding=stored.get("finding", ""),
        failed=stored.get("failed", []),
        rates=stored.get("rates", []),
        claims=[Claim(**claim) for claim in stored.get("claims", [])],
        inputs=stored.get("inputs", {}),
    )


def save(record: RunRecord) -> None:
    """Write the record in its folder, which marks that run as complete."""
    stored = dataclasses.asdict(record)
    del stored["folder"]
    stored |= stored.pop("summary")
    text = json.dumps({"format": FORMAT, **stored})
    disk.patiently((record.folder / _RECORD_FILE).write_text, text, encoding="utf-8")


def read(folder: Path) -> RunRecord:
    """The record in a run's folder."""
    stored = json.loads((folder / _RECORD_FILE).read_text(encoding="utf-8"))
    return RunRecord(
        folder=folder,
        key=stored.get("key", ""),  # release 0.1.0 wrote none
        chapter=stored["chapter"],
        parameters=stored["parameters"],
        changed=stored["changed"],
        paths=stored["paths"],
        versions=stored["versions"],
        files=stored["files"],
        summary=_summary_in(stored),
    )


def load(folder: Path) -> RunRecord | None:
    """A finished run's record, or None if any of its files is missing or damaged."""
    try:
        record = read(folder)
        for name, checksum in record.files.items():
            if disk.checksum(folder / name) != checksum:
                return None
    except (OSError, ValueError, KeyError):
        return None
    return record


def find(store: Path, key: str) -> RunRecord | None:
    """A kept run with this fingerprint, whose data are still as it read them."""
    for folder in sorted(store.glob(f"{key[:4]}*")):
        record = load(folder)
        if record and record.key == key and _inputs_are_unchanged(record):
            return record
    return None


def new_folder(store: Path, key: str, contents: object) -> Path:
    """A place for a run, where `find` will look. Its name is short, as Windows limits paths.

    A site lists its runs, so the name comes from the run's `contents`, and equal sites list the same.
    """
    return store / f"{key[:4]}{str(cache.key(key, contents))[:8]}"


def full_path(given: str) -> str:
    return str(Path(given).expanduser().resolve())


def _inputs_are_unchanged(record: RunRecord) -> bool:
    # In another working directory, a relative path means another file.
    if any(full_path(given) != path for given, path in record.paths.items()):
        return False
    inputs = record.summary.inputs
    return all(disk.checksum(Path(path)) == checksum for path, checksum in inputs.items())


def forget_old(store: Path, in_use: set[str], spare: int = 10) -> None:
    """Delete unused runs but for a few recent ones, so that going back to earlier parameters is quick."""
    unused = [folder for folder in store.iterdir() if folder.name not in in_use]
    for folder in disk.newest_first(unused)[spare:]:
        disk.discard(folder)


def published(out: Path, chapter: str) -> RunRecord | None:
    """The run behind the chapter's page in this output folder."""
    name = manifest.read(out / "html").edition.runs.get(chapter)
    return load(store_in(out) / name) if name else None
