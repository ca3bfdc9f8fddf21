"""A Sphinx extension, by which a site that is drawn in part equals one that is drawn afresh.

Sphinx reads a changed page again, but leaves the other pages as they are, even those that show its
title or link to its terms. So once the changed pages are read, this compares all that one page can
take from another with what it was in the last build. If any of that differs, Sphinx ends with the
status `START_AFRESH`. If none does, the other pages are still right, and only the search index
needs mending.
"""

from pathlib import Path
from typing import Any, cast

import jinja2
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.domains import Domain
from sphinx.domains.math import MathDomain
from sphinx.environment import BuildEnvironment
from sphinx.search import js_index

from salmonbook._support import disk, processes
from salmonbook.publish.typeset import START_AFRESH

_EARLY = 100  # Sphinx calls an event's handlers in the order of their priorities
_LATE = 900
_SEARCH_INDEX = "searchindex.js"


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _keep_compiled_templates)
    app.connect("env-get-outdated", _changed_pages)
    app.connect("env-purge-doc", _forget_notebook)
    app.connect("env-updated", _order_citations, priority=_EARLY)
    app.connect("env-get-updated", _compare_with_last_build, priority=_LATE)
    app.connect("build-finished", _mend_search_index)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _notes(env: BuildEnvironment) -> dict[str, Any]:
    """What one build leaves for the next. Sphinx saves it with its environment."""
    return vars(env).setdefault("salmonbook_notes", {})


def _keep_compiled_templates(app: Sphinx) -> None:
    """Compiling the theme's templates takes longer than drawing a chapter with them."""
    templates = app.builder.templates.environment  # type: ignore[attr-defined]
    templates.bytecode_cache = jinja2.FileSystemBytecodeCache(str(app.doctreedir))


def _changed_pages(app: Sphinx, env: BuildEnvironment, *known_to_sphinx: set[str]) -> list[str]:
    """By their files' contents. Sphinx goes by dates, which a coarse or a wrong clock spoils."""
    last_sources = _notes(env).get("sources", {})
    return [page for page, sources in last_sources.items() if _sources(env, page) != sources]


def _sources(env: BuildEnvironment, page: str) -> list[str]:
    """The checksums of a page's file, and of those that it includes or takes docstrings from."""
    names = [env.doc2path(page), *sorted(map(str, env.dependencies.get(page, ())))]
    return [disk.checksum(Path(env.srcdir, name)) for name in names]


def _forget_notebook(app: Sphinx, env: BuildEnvironment, page: str) -> None:
    """MyST-NB would keep the scripts and glued values that a page once had."""
    getattr(env, "nb_metadata", {}).pop(page, None)


def _order_citations(app: Sphinx, env: BuildEnvironment) -> None:
    """As a fresh build reads them, since a bibliography links back to them in this order."""
    _citations(env).sort(key=lambda citation: citation.docname)


def _citations(env: BuildEnvironment) -> list[Any]:
    return env.domaindata.get("cite", {}).get("citation_refs", [])


def _compare_with_last_build(app: Sphinx, env: BuildEnvironment) -> list[str]:
    notes = _notes(env)
    shared = _shared_among_pages(app, env)
    if notes.get("shared", shared) != shared:
        processes.leave(START_AFRESH)
    notes["shared"] = shared
    notes["sources"] = {page: _sources(env, page) for page in env.all_docs}
    notes["index entries"] = _read_search_index(app).get("indexentries")
    return []  # of further pages to draw


def _shared_among_pages(app: Sphinx, env: BuildEnvironment) -> dict[str, object]:
    """All that a page can take from another page, and the files that pages bring with them."""
    math = cast(MathDomain, env.get_domain("math"))
    notebook_outputs = Path(app.outdir).parent / "jupyter_execute"
    notebooks = getattr(env, "nb_metadata", {})
    return {
        "titles": {page: str(title) for page, title in env.titles.items()},
        "menus": {page: _menus(app, env, page) for page in env.toctree_includes},
        "metadata": {page: _metadata(env, page) for page in env.all_docs},
        "targets": [_targets(domain) for domain in env.domains.values()],
        "index entries": {page: list(rows) for page, rows in _index_entries(env).items()},
        "citations": [(ref.docname, ref.citation_ref_id, ref.targets) for ref in _citations(env)],
        "equations": dict(math.equations),
        # A page loads MathJax if any page under it has an equation.
        "math": {page: math.has_equations(page) for page in env.toctree_includes},
        "numbers": (dict(env.toc_secnumbers), dict(env.toc_fignumbers)),
        "images": {path: (sorted(pages), name) for path, (pages, name) in env.images.items()},
        "downloads": {path: name for path, (_, name) in env.dlfiles.items()},
        "glued names": {
            page: list(data["glue"]) for page, data in notebooks.items() if "glue" in data
        },
        "glued values": {
            str(path): disk.checksum(path) for path in notebook_outputs.rglob("*.glue.json")
        },
    }


def _menus(app: Sphinx, env: BuildEnvironment, page: str) -> list[str]:
    """Each table of contents on the page, to its full depth."""
    return [
        str(env.resolve_toctree(page, app.builder, toctree, prune=False, includehidden=True))
        for toctree in env.tocs[page].findall(addnodes.toctree)
    ]


def _metadata(env: BuildEnvironment, page: str) -> dict[str, str]:
    """It has the anchors of a page's headings, if those are on, and whether the page is searched."""
    metadata = env.metadata.get(page, {})
    return {name: repr(value) for name, value in metadata.items() if name != "wordcount"}


def _targets(domain: Domain) -> set[str]:
    """What can be linked to: labels with their headings, terms, functions and so on."""
    return {" ".join(map(str, target)) for target in domain.get_objects()}


def _index_entries(env: BuildEnvironment) -> dict[str, list[object]]:
    return env.domaindata["index"].get("entries", {})


def _read_search_index(app: Sphinx) -> dict[str, Any]:
    path = Path(app.outdir, _SEARCH_INDEX)
    return js_index.loads(path.read_text("utf-8")) if path.is_file() else {}


def _mend_search_index(app: Sphinx, error: Exception | None) -> None:
    """Sphinx keeps each word that a page once had, and loses the other pages' index entries."""
    index_entries = _notes(app.env).get("index entries")
    if error or index_entries is None:  # a fresh index needs nothing
        return
    index = _read_search_index(app)
    index["indexentries"] = index_entries
    for part in ("terms", "titleterms"):
        index[part] = {word: pages for word, pages in index[part].items() if pages != []}
    Path(app.outdir, _SEARCH_INDEX).write_text(js_index.dumps(index), "utf-8")
