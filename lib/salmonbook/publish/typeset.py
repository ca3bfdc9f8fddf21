"""Run Jupyter Book. A build starts this as a process of its own, so that it loads while chapters run."""

import contextlib
import gc
import importlib
import json
from pathlib import Path

from salmonbook._support import processes

START_AFRESH = 75  # the exit status if pages that have not changed must be drawn again too

_OUR_EXTENSION = "salmonbook.publish.redrawing"
_SLOW_TO_LOAD = (
    "jupyter_book.cli.main",
    "jupyter_book.sphinx",
    "myst_nb.sphinx_ext",
    "pybtex.database.input.bibtex",
    "pybtex.style.formatting.plain",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx.jinja2glue",
    "sphinx.search.en",
    "sphinx_book_theme",
    "sphinx_external_toc.events",
    "sphinxcontrib.bibtex",
)


def run(folder: Path) -> None:
    """Wait to be given the folder of a book's source, and build it."""
    for module in (*_SLOW_TO_LOAD, *_extensions()):
        importlib.import_module(module)
    _compile_patterns()
    gc.freeze()  # one extension searches all other objects, and these are many
    job = json.loads(processes.job(folder))
    build(Path(job["source"]))


def build(source: Path) -> None:
    """Draw the site in the source's `_build` folder. Any warning is an error."""
    import sphinx.application
    from jupyter_book.cli.main import main

    sphinx.application.builtin_extensions = _extensions()
    flags = ["--warningiserror", "--nitpick", "--keep-going", "--quiet"]
    with contextlib.chdir(source):
        main(["build", ".", *flags], standalone_mode=False)


def _extensions() -> tuple[str, ...]:
    """Those that Sphinx always loads, with ours. A user's own _config.yml would not name it."""
    from sphinx.application import builtin_extensions

    return tuple(dict.fromkeys([*builtin_extensions, _OUR_EXTENSION]))


def _compile_patterns() -> None:
    """The theme's menus and the colouring of code have large patterns, compiled at their first use."""
    import bs4
    import pygments.lexers

    bs4.BeautifulSoup("", "html.parser").select("li.current > details")
    for language in ("ipython3", "python"):
        pygments.lexers.get_lexer_by_name(language)


if __name__ == "__main__":
    run(processes.as_child())
    processes.leave(0)
