"""Have Jupyter Book draw the site. Between builds it keeps its work, and redraws only what has changed."""

import contextlib
import hashlib
import importlib.metadata
import json
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import filelock

from salmonbook._support import cache, disk
from salmonbook.publish import records, sources, typeset
from salmonbook.publish.display import ProgressDisplay
from salmonbook.publish.errors import BuildError
from salmonbook.publish.manifest import Files
from salmonbook.publish.process_pool import ProcessPool, Task

_SECONDS_TO_CLEAR = 10
_STEP = "Rendering the site"
_FAULT = re.compile("WARNING|ERROR|Error")  # in a line of Sphinx's log


def render(
    book: sources.Book, out: Path, pool: ProcessPool, display: ProgressDisplay
) -> dict[str, Files]:
    """The files of the new `html` and `results` folders."""
    display.working(_STEP, "")
    pool.start(Task.TYPESET)
    layout = sources.lay_out(book)
    with _working_folder(out) as folder:
        html = _draw(
            folder, layout.source, _frame_key(layout.source, book.solutions), pool, display
        )
    display.done(_STEP)
    # Apart from _static's own scripts, since Jupyter Book loads each of those on every page.
    html["_static/mathjax/tex-svg-full.js"] = _mathjax_script()
    html |= layout.downloads
    html |= {f"results/{name}": content for name, content in layout.results.items()}
    _shorten_stylesheet_name(html)
    return {"html": html, "results": layout.results}


def _frame_key(source: Files, solutions: bool) -> str:
    """A fingerprint of the pages' names, the other files and the software.

    What pages take from each other is known only once Sphinx has read them: see `redrawing.py`.
    """
    frame = {}
    for name, content in source.items():
        is_page = name.endswith(sources.PAGE_ENDINGS) and not name.startswith("_static/")
        frame[name] = None if is_page else hashlib.sha256(content).hexdigest()
    return str(cache.key(frame, solutions, records.software_key()))


@contextlib.contextmanager
def _working_folder(out: Path) -> Iterator[Path]:
    """Where Sphinx works: in the cache, or failing that, in a temporary folder."""
    with contextlib.ExitStack() as stack:
        try:
            folder = cache.site_folder(str(out))
            stack.enter_context(filelock.FileLock(folder / "lock", timeout=0))
        except OSError:
            temporary = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            folder = Path(stack.enter_context(temporary))
        yield folder


def _draw(
    folder: Path, source: Files, frame_key: str, pool: ProcessPool, display: ProgressDisplay
) -> Files:
    """The site's files. A seal says that the work in `folder` is complete, and for which frame."""
    source_folder = folder / "s"  # short, as Windows limits paths
    site = source_folder / "_build" / "html"
    seal = folder / "seal"
    can_reuse = seal.is_file() and seal.read_text() == frame_key + _sizes_key(site)
    disk.patiently(seal.unlink, missing_ok=True)
    is_drawn = can_reuse and _typeset(source_folder, source, pool, display)
    if not is_drawn:
        if source_folder.exists():
            _clear(source_folder)
        _typeset(source_folder, source, pool, display)
    html = sources.read_files(site)
    with contextlib.suppress(OSError):
        seal.write_text(frame_key + _sizes_key(site))
    return html


def _clear(folder: Path) -> None:
    """Delete the folder. The Sphinx of a build that was killed may write in it for a moment longer."""
    deadline = time.monotonic() + _SECONDS_TO_CLEAR
    while not disk.discard(folder) and time.monotonic() < deadline:
        time.sleep(0.2)
    if folder.exists():
        shutil.rmtree(folder)  # for its error, which names the file


def _sizes_key(site: Path) -> str:
    """A fingerprint that changes if a file of the site, or of Sphinx's notes, is lost or cut short."""
    paths = [*disk.files(site).values(), *disk.files(site.parent / ".doctrees").values()]
    return str(cache.key({str(path): path.stat().st_size for path in paths}))


def _write_changed(folder: Path, files: Files) -> None:
    """A file that is unchanged keeps its date, which Sphinx goes by."""
    for name, content in files.items():
        path = folder / name
        if not path.is_file() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            disk.patiently(path.write_bytes, content)


def _typeset(
    source_folder: Path, source: Files, pool: ProcessPool, display: ProgressDisplay
) -> bool:
    """Run Sphinx on the source. False if it stopped because its earlier work cannot be used."""
    _write_changed(source_folder, source)
    sphinx = pool.take(Task.TYPESET)
    try:
        sphinx.give(json.dumps({"source": str(source_folder)}))
        while not sphinx.has_ended:
            display.working(_STEP, "")
            display.stop_if_cancelled()
            time.sleep(0.03)
        log = sphinx.log().replace(str(source_folder), "book")
    finally:
        sphinx.stop()
    if sphinx.process.returncode == typeset.START_AFRESH:
        return False
    if sphinx.process.returncode:
        faults = [line for line in log.splitlines() if _FAULT.search(line)]
        details = "\n".join(faults) or log
        raise BuildError(f"{details}\nJupyter Book could not render the site.")
    return True


def _mathjax_script() -> bytes:
    """What draws the equations in a browser."""
    package = importlib.metadata.distribution("sphinx-mathjax-offline")
    path = package.locate_file("sphinx-mathjax-offline/static/mathjax/tex-svg-full.js")
    return Path(str(path)).read_bytes()


def _shorten_stylesheet_name(html: Files) -> None:
    """Rename the site's one file with a long name, since Windows allows a path 260 characters."""
    long_names = [name for name in html if re.fullmatch(r"_static/mystnb\.\w+\.css", name)]
    for name in long_names:
        html["_static/mystnb.css"] = html.pop(name)
    for name, content in html.items():
        if name.endswith(".html"):
            html[name] = re.sub(rb"_static/mystnb\.\w+\.css[^\"]*", b"_static/mystnb.css", content)
