"""`salmonbook build`: check the parameters, run what has changed, render, and swap the site in."""

import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import filelock

from salmonbook._support import cache, folders, workers
from salmonbook.errors import InputError
from salmonbook.publish import chapters as toc
from salmonbook.publish import output, render, runs


def build(
    names: Sequence[str],
    given: Mapping[str, Any],
    out: Path,
    scheduler: str | None,
    solutions: bool,
    say: Callable[[str], None],
) -> Path:
    root = folders.book()
    chapters = toc.find(root)
    assigned = toc.assign(chapters, names, given)
    settings = {"SALMONBOOK_BOOK": str(root)}
    if scheduler:
        workers.connect(scheduler).close()
        settings["SALMONBOOK_SCHEDULER"] = scheduler
    out = out.expanduser().resolve()
    if any(out.is_relative_to((root / folder).resolve()) for folder in ("book", "data")):
        raise InputError(f"{out} is among the book's sources. Choose another --out.")
    state = out / ".salmonbook"
    store = state / "runs"
    try:
        store.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"Cannot write in {out}: {error.strerror}. Choose another --out."
        ) from None

    lock = filelock.FileLock(state / "lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        say(f"Waiting for another build in {out} to finish")
        lock.acquire()
    for stale in state.glob("scratch-*"):
        shutil.rmtree(stale, ignore_errors=True)
    scratch = Path(tempfile.mkdtemp(prefix="scratch-", dir=state))
    try:
        output.recover(out, state)
        before = output.manifest(out / "html")
        records, waiting = {}, []
        for name, chapter in chapters.items():
            if name in assigned:
                key = runs.fingerprint(chapter, assigned[name], root, chapters)
                if record := runs.find(store, key):
                    records[name] = record
                    say(f"{name}: unchanged")
                else:
                    waiting.append((chapter, assigned[name], key))
            elif name in before["runs"]:
                if not (record := runs.load(store / before["runs"][name])):
                    raise InputError(
                        f"The kept run of {name} in {state} is lost or damaged. Add {name} to this build."
                    )
                records[name] = record
        records |= runs.execute(waiting, store, scratch, settings, say)

        used = {name: records[name]["folder"].name for name in sorted(records)}
        sources = [
            runs.checksums(root / "book"),
            runs.checksums(root / "data"),
            *(runs.checksum(root / f) for f in ("_config.yml", "_toc.yml")),
        ]
        titles = [chapter.title for chapter in chapters.values()]
        notes = {"runs": used, "site": cache.key(used, sources, titles, solutions, runs.made_by())}
        if not all(_is_current(out / folder, notes["site"]) for folder in output.FOLDERS):
            say("Rendering the site")
            output.replace(
                out, state, render.render(root, chapters, records, scratch, solutions), notes
            )
        _forget_old_runs(store, set(used.values()))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        lock.release()
    return out / "html" / "index.html"


def _is_current(folder: Path, site: Any) -> bool:
    written = output.manifest(folder)
    return written.get("site") == site and written["files"].items() <= output.sizes(folder).items()


def _forget_old_runs(store: Path, used: set[str], spare: int = 10) -> None:
    """Keep a few recent runs, so that going back to earlier parameters is quick."""
    unused = sorted(
        (f for f in store.iterdir() if f.name not in used), key=lambda f: -f.stat().st_mtime
    )
    for folder in unused[spare:]:
        shutil.rmtree(folder, ignore_errors=True)
