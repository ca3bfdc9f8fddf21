"""`salmonbook build`: check the parameters, run what has changed, render, and swap the site in."""

import contextlib
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import filelock

from salmonbook._support import cache, disk, folders
from salmonbook.errors import InputError
from salmonbook.publish import chapters as toc
from salmonbook.publish import output, render, runs
from salmonbook.publish.board import Board
from salmonbook.publish.crew import Crew


def build(
    names: Sequence[str] | None,
    given: Mapping[str, Any],
    out: Path,
    solutions: bool,
    crew: Crew,
    board: Board,
) -> Path:
    """No names means all chapters, and None means none."""
    root = folders.book()
    chapters = toc.find(root)
    assigned = {} if names is None else toc.assign(chapters, names, given)
    out = out.expanduser().resolve()
    if any(
        out.is_relative_to((root / folder).resolve())
        for folder in ("book", "data", "notebooks/studies")
    ):
        raise InputError(f"{out} is among the book's sources. Choose another --out.")
    state = out / ".salmonbook"
    store = state / "runs"
    try:
        store.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"Cannot write in {out}: {error.strerror}. Choose another --out."
        ) from None

    with _alone(state, board):
        output.recover(out, state)
        before = output.manifest(out / "html")
        sources = [
            disk.checksums(root / "book"),
            disk.checksums(root / "data"),
            *(disk.checksum(root / f) for f in ("_config.yml", "_toc.yml")),
        ]
        records, waiting = {}, []
        for name, chapter in chapters.items():
            if name in assigned:
                key = runs.fingerprint(chapter, assigned[name], root, chapters)
                if record := runs.find(store, key):
                    records[name] = record
                    board.say(f"{name}: unchanged")
                else:
                    waiting.append((chapter, assigned[name], key))
            elif name in before["runs"]:
                if not (record := runs.load(store / before["runs"][name])):
                    raise InputError(
                        f"The kept run of {name} in {state} is lost or damaged. Add {name} to this build."
                    )
                records[name] = record
        if waiting:
            crew.warm()
        records |= runs.execute(waiting, store, crew, board)

        used = {name: records[name]["folder"].name for name in sorted(records)}
        titles = [chapter.title for chapter in chapters.values()]
        notes = {
            "runs": used,
            "solutions": solutions,
            "site": cache.key(used, sources, titles, solutions, runs.made_by()),
        }
        if not all(output.is_current(out / folder, notes["site"]) for folder in output.FOLDERS):
            new = render.render(root, chapters, records, out, solutions, crew, board)
            output.replace(out, state, new, notes, board.say)
        with contextlib.suppress(OSError):
            runs.forget_old(store, set(used.values()))
    return out / "html" / "index.html"


@contextlib.contextmanager
def _alone(state: Path, board: Board) -> Iterator[None]:
    lock, said = filelock.FileLock(state / "lock"), False
    while True:
        try:
            lock.acquire(timeout=0)
            break
        except filelock.Timeout:
            if not said:
                board.say(f"Waiting for another build in {state.parent} to finish")
            said = True
            board.check()
            time.sleep(0.2)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            lock.release()
