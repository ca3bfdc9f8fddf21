"""Run Jupyter Book. A build starts this as a process of its own, so that it loads while chapters run."""

import importlib
import json
import os

from salmonbook._support import processes

if __name__ == "__main__":
    folder = processes.as_child()
    for name in (
        "jupyter_book.sphinx",
        "myst_nb.sphinx_ext",
        "sphinx_book_theme",
        "sphinxcontrib.bibtex",
        "sphinx.builders.html",
    ):
        importlib.import_module(name)
    from jupyter_book.cli.main import main

    os.chdir(json.loads(processes.job(folder))["source"])
    main(["build", ".", "-W", "-n", "--keep-going", "-q"], standalone_mode=False)
    processes.leave(0)
