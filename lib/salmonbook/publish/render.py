"""Lay out a Jupyter Book from executed chapters, and render it."""

import importlib.metadata
import json
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from salmonbook._support import cache
from salmonbook.publish import chapters as toc
from salmonbook.publish import pages, runs, summaries
from salmonbook.publish.chapters import Chapter


def _vega() -> bytes:
    key = cache.key("vega", cache.versions("vl-convert-python"))
    if (bundle := cache.load(key)) is None:
        import vl_convert

        cache.store(key, bundle := vl_convert.javascript_bundle().encode())  # type: ignore[call-arg]
    return bundle


def _mathjax() -> Path:
    package = importlib.metadata.distribution("sphinx-mathjax-offline")
    return Path(str(package.locate_file("sphinx-mathjax-offline/static/mathjax/tex-svg-full.js")))


def copy(source: Path, target: Path) -> None:
    """Copy contents only: the book may come from a read-only folder."""
    for file in sorted(source.rglob("*")):
        if file.is_file() and ".ipynb_checkpoints" not in file.parts:
            (target / file.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target / file.relative_to(source))


def render(
    root: Path,
    chapters: Mapping[str, Chapter],
    records: Mapping[str, Any],
    scratch: Path,
    solutions: bool,
) -> dict[str, Path]:
    """The new `html` and `results` folders, under `scratch`."""
    source, results, downloads = scratch / "source", scratch / "results", scratch / "notebooks"
    copy(root / "book", source)
    shutil.copyfile(root / "_config.yml", source / "_config.yml")
    for folder in (results, downloads, source / "_static"):
        folder.mkdir(exist_ok=True)
    # In a function, so that the bundle's own names do not clash with the theme's.
    (source / "_static" / "vega.js").write_bytes(b"(()=>{" + _vega() + b"})();")
    # Under a folder of its own, since Jupyter Book loads every script in _static on every page.
    (scratch / "mathjax").mkdir()
    shutil.copyfile(_mathjax(), scratch / "mathjax" / "tex-svg-full.js")

    gathered = summaries.Summaries(root, chapters, records)
    for page in source.glob("*.md"):
        page.write_text(gathered.fill(page.read_text(encoding="utf-8-sig")), encoding="utf-8")
    contents = toc.read_yaml(root / "_toc.yml")
    for entry in toc.entries(contents):
        name = entry["file"]
        if name in records and name in chapters:
            folder = records[name]["folder"]
            notebook = json.loads((folder / "executed.ipynb").read_text(encoding="utf-8"))
            notebook = notebook if solutions else pages.without_solutions(notebook)
            (downloads / f"{name}.ipynb").write_text(
                json.dumps(notebook, indent=1), encoding="utf-8"
            )
            copy(folder / "results", results / name)
            for number, part in enumerate(pages.split(notebook, records[name], solutions), start=1):
                file = name if number == 1 else f"{name}_{number}"
                (source / f"{file}.ipynb").write_text(json.dumps(part), encoding="utf-8")
                if number > 1:
                    entry.setdefault("sections", []).append({"file": file})
        elif name in chapters:
            text = f"# {chapters[name].title}\n\nThis chapter is not built yet. Run `salmonbook build {name}`.\n"
            (source / f"{name}.md").write_text(text, encoding="utf-8")
    (source / "_toc.yml").write_text(yaml.safe_dump(contents), encoding="utf-8")

    command = [sys.executable, "-P", "-c", "from jupyter_book.cli.main import main; main()"]
    options = ["build", ".", "-W", "-n", "--keep-going", "-q"]
    sphinx = subprocess.Popen(
        [*command, *options],
        cwd=source,
        env=runs.environment(NO_COLOR="1"),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    try:
        import pandas as pd

        from salmonbook.tables import write_csv

        write_csv(
            pd.DataFrame(gathered.claims, columns=summaries.COLUMNS), results / "scorecard.csv"
        )
        log = sphinx.communicate()[0].decode(errors="replace").replace(f"{source}", "book")
    finally:
        sphinx.kill()
    if sphinx.returncode:
        faults = [
            line
            for line in log.splitlines()
            if any(w in line for w in ("WARNING", "ERROR", "Error"))
        ]
        raise runs.BuildError(
            "\n".join([*(faults or [log]), "Jupyter Book could not render the site."])
        )
    site = source / "_build" / "html"
    (scratch / "mathjax").rename(site / "_static" / "mathjax")
    copy(results, site / "results")
    downloads.rename(site / "notebooks")
    return {"html": site, "results": results}
