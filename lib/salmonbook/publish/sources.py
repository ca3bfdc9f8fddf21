"""Lay out a Jupyter Book from the prose pages and the executed chapters."""

import glob
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import yaml

from salmonbook._support import cache, disk
from salmonbook.publish import chapters, chart_engine, pages, records, yaml_files
from salmonbook.publish.chapters import Chapter
from salmonbook.publish.errors import BuildError
from salmonbook.publish.manifest import Files
from salmonbook.publish.records import RunRecord
from salmonbook.publish.summaries import Summaries

PAGE_ENDINGS = (".md", ".ipynb", ".rst")


@dataclass(frozen=True)
class Book:
    """All that a site is drawn from.

    Attributes:
        root: The folder of the book's sources.
        records: The run of each chapter that has been built.
        solutions: Whether pages have the exercises' solutions.
    """

    root: Path
    chapters: Mapping[str, Chapter]
    records: Mapping[str, RunRecord]
    solutions: bool


class Layout(NamedTuple):
    source: Files  # for Jupyter Book
    results: Files  # the result tables
    downloads: Files  # the executed notebooks


def lay_out(book: Book) -> Layout:
    summaries = Summaries(book.chapters, book.records)
    layout = Layout(
        source=_prose_and_static_files(book.root, summaries),
        results={"scorecard.csv": summaries.scorecard_csv()},
        downloads={},
    )
    contents = yaml_files.read(book.root / "_toc.yml")
    for entry in chapters.entries(contents):
        name = entry["file"]
        if name in book.records:
            _, *later_pages = _add_chapter(layout, book.records[name], book.solutions)
            for page in later_pages:
                entry.setdefault("sections", []).append({"file": page})
        elif name in book.chapters:
            layout.source[f"{name}.md"] = _placeholder(book.chapters[name]).encode()
    layout.source["_toc.yml"] = yaml.safe_dump(contents).encode()

    config = yaml_files.read(book.root / "_config.yml")
    if config.get("only_build_toc_files") and b"glob:" not in layout.source["_toc.yml"]:
        # Jupyter Book finds them with a pattern, which a bracket in a folder's name would spoil.
        listed = {contents.get("root"), *(entry["file"] for entry in chapters.entries(contents))}
        drafts = [glob.escape(name) for name in layout.source if _is_draft(name, listed)]
        config["exclude_patterns"] = [*config.get("exclude_patterns", []), *drafts]
    layout.source["_config.yml"] = yaml.safe_dump(config).encode()
    return layout


def read_files(folder: Path) -> Files:
    return {name: disk.patiently(path.read_bytes) for name, path in disk.files(folder).items()}


def _prose_and_static_files(root: Path, summaries: Summaries) -> Files:
    """The folder `book/`, with the summaries put into its pages."""
    files = read_files(root / "book")
    for name, content in files.items():
        if name.endswith(".md") and "/" not in name:
            text = content.decode("utf-8-sig", "replace").replace("\r\n", "\n")
            files[name] = summaries.fill(text).encode()
    files["_static/vega.js"] = _vega_script()
    return files


def _vega_script() -> bytes:
    """What draws the charts in a browser."""
    key = cache.key("vega", cache.versions("vl-convert-python"))
    bundle = cache.load(key)
    if bundle is None:
        if not chart_engine.can_start():
            raise BuildError(
                f"The site's script for charts cannot be made. {chart_engine.CAUSE} Run this command "
                "once with no such limit: the script is then kept, as the finished chapters are."
            )
        import vl_convert

        bundle = vl_convert.javascript_bundle().encode()  # type: ignore[call-arg]
        cache.store(key, bundle)
    # In a function, so that the bundle's own names do not clash with the theme's.
    return b"(()=>{" + bundle + b"})();"


def _add_chapter(layout: Layout, record: RunRecord, solutions: bool) -> list[str]:
    """Add a chapter's notebook, tables and pages, and give the pages' names."""
    chapter = record.chapter
    notebook = json.loads((record.folder / records.NOTEBOOK_FILE).read_text(encoding="utf-8"))
    if not solutions:
        notebook = pages.without_solutions(notebook)
    layout.downloads[f"notebooks/{chapter}.ipynb"] = json.dumps(notebook, indent=1).encode()
    for name, content in read_files(record.folder / "results").items():
        layout.results[f"{chapter}/{name}"] = content
    names = []
    for number, page in enumerate(pages.split(notebook, record, solutions), start=1):
        name = chapter if number == 1 else f"{chapter}_{number}"
        layout.source[f"{name}.ipynb"] = json.dumps(page).encode()
        names.append(name)
    return names


def _placeholder(chapter: Chapter) -> str:
    return f"# {chapter.title}\n\nThis chapter is not built yet. Run `salmonbook build {chapter.name}`.\n"


def _is_draft(name: str, listed: set[str | None]) -> bool:
    """Whether the file is a page that the table of contents does not list, with or without its ending."""
    stem, _, _ = name.rpartition(".")
    return name.endswith(PAGE_ENDINGS) and name not in listed and stem not in listed
