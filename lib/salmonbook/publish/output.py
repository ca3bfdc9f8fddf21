"""Put a new site in the place of the old, whole or not at all. What is not ours stays where it is.

The change is a list of renames, written down before the first. A failure undoes them, and after a
kill the next build does. A folder is swapped in one piece where it can be.
"""

import contextlib
import ctypes
import hashlib
import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from salmonbook._support import disk
from salmonbook.errors import InputError

FORMAT = 1
MANIFEST = ".salmonbook.json"
FOLDERS = ("results", "html")
Move = tuple[Path, Path]


def manifest(folder: Path) -> dict[str, Any]:
    """What the last build wrote in this folder."""
    try:
        return json.loads(disk.patiently((folder / MANIFEST).read_text, "utf-8"))
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {"files": {}, "runs": {}}


def is_current(folder: Path, site: Any) -> bool:
    written = manifest(folder)
    return written.get("site") == site and all(
        disk.checksum(folder / name) == value for name, value in written.get("sums", {}).items()
    )


def recover(out: Path, state: Path) -> None:
    """Undo what a killed build left half done, and refuse folders that cannot be replaced safely."""
    if (journal := state / "moves.json").exists():
        _undo([(out / a, out / b) for a, b in json.loads(journal.read_text("utf-8"))])
        disk.patiently(journal.unlink)
    for name in FOLDERS:
        if (previous := state / f"previous-{name}").is_dir() and not (out / name).exists():
            disk.move(previous, out / name)  # as release 0.1.0 left it
        if (out / name).is_symlink() or (out / name).is_file():
            raise _in_the_way(out / name)
    _tidy(out)
    if (out / "html" / "index.html").exists() and "index.html" not in manifest(out / "html")[
        "files"
    ]:
        raise _in_the_way(out / "html" / "index.html")


def replace(
    out: Path,
    state: Path,
    new: Mapping[str, Mapping[str, bytes]],
    notes: Mapping[str, Any],
    say: Callable[[str], None],
) -> None:
    try:
        staged = {name: _stage(new[name], _spare(out, "n", name), notes) for name in FOLDERS}
        try:
            moves = _carry_out(out, state, staged, whole=True)
        except OSError as error:
            if not disk.is_held(error) or (state / "moves.json").exists():
                raise
            # Something in the folder is open. It matters only if it is a file that must change.
            moves = _carry_out(out, state, staged, whole=False)
    finally:
        with contextlib.suppress(OSError):
            if not (state / "moves.json").exists():
                _tidy(out)
    for source, target in moves:
        if source.parent == target.parent != out:
            say(f'You had edited {source}. Your copy is kept as "{target.name}".')


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f"The build would replace {path}, which it did not write. Move it, or choose another --out."
    )


def _spare(out: Path, kind: str, name: str) -> Path:
    """A place for a "n"ew or an "o"ld folder. Its name is no longer than "html": Windows limits paths."""
    return next(
        path for n in range(1000) if not os.path.lexists(path := out / f".{kind}{name[0]}{n}")
    )


def _stage(files: Mapping[str, bytes], staged: Path, notes: Mapping[str, Any]) -> Path:
    sizes = {name: len(content) for name, content in files.items()}
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    written = json.dumps({"format": FORMAT, "files": sizes, "sums": sums, **notes}).encode()
    for name, content in {**files, MANIFEST: written}.items():
        (staged / name).parent.mkdir(parents=True, exist_ok=True)
        disk.patiently((staged / name).write_bytes, content)
    return staged


def _sorted_out(folder: Path) -> tuple[set[str], set[str], set[str]]:
    """The files that are as we wrote them; ours that were edited; and whatever else is there."""
    written = manifest(folder)
    homes = {parent.as_posix() for name in written["files"] for parent in Path(name).parents}
    ours, edited, foreign = set[str](), set[str](), set[str]()
    for home in homes | {"."}:
        inside = (folder / home).is_dir() and not any(
            (folder / p).is_symlink() for p in [Path(home), *Path(home).parents]
        )
        for entry in os.listdir(folder / home) if inside else []:
            name, path = (Path(home) / entry).as_posix(), folder / home / entry
            if path.is_symlink() or (
                name not in homes if path.is_dir() else name not in {*written["files"], MANIFEST}
            ):
                foreign.add(name)
            elif name not in homes:
                (ours if name == MANIFEST or _is_as_written(folder, name, written) else edited).add(
                    name
                )
    return ours, edited, foreign


def _is_as_written(folder: Path, name: str, written: Mapping[str, Any]) -> bool:
    if "sums" in written:
        return disk.checksum(folder / name) == written["sums"][name]
    facts, then = (folder / name).stat(), (folder / MANIFEST).stat().st_mtime
    return facts.st_size == written["files"][name] and facts.st_mtime <= then + 2


def _plan(old: Path, new: Path, trash: Path, whole: bool) -> Iterator[Move]:
    if not old.exists():
        yield new, old
        return
    ours, edited, foreign = _sorted_out(old)
    fresh = [MANIFEST, *manifest(new)["files"]]
    for name in foreign:
        if (
            name in fresh
            or ((new / name).is_dir() and not (old / name).is_dir())
            or ((old / name).is_symlink() and (new / name).is_dir())
        ):
            raise _in_the_way(old / name)
    for name in fresh:
        if name not in ours | edited and os.path.lexists(old / name):
            raise _in_the_way(old / name)
    if whole and not edited and all(_link(old / name, new / name) for name in foreign):
        yield from [(old, trash), (new, old)]
        return
    same = {n for n in ours - {MANIFEST} if disk.checksum(old / n) == disk.checksum(new / n)}
    yield from ((old / name, disk.unused(old / name, "edited")) for name in sorted(edited))
    yield from (
        (old / name, trash / name) for name in sorted(ours - same, key=lambda n: n != MANIFEST)
    )
    yield from ((new / name, old / name) for name in reversed(fresh) if name not in same)


def _link(file: Path, second_name: Path) -> bool:
    """Give a user's file a name in the new folder too. It stays the same file, even while open."""
    with contextlib.suppress(OSError):
        if file.is_file() and not file.is_symlink() and second_name.parent.is_dir():
            os.link(file, second_name)
            return True
    return False


def _carry_out(out: Path, state: Path, staged: Mapping[str, Path], whole: bool) -> list[Move]:
    moves = [
        m
        for name in FOLDERS
        for m in _plan(out / name, staged[name], _spare(out, "o", name), whole)
    ]
    journal = state / "moves.json"
    with disk.replacing(journal, precious=False) as draft:
        draft.write_text(json.dumps([[str(p.relative_to(out)) for p in m] for m in moves]), "utf-8")
    swapped: list[tuple[Path, Path, Path]] = []
    try:
        for (source, target), following in zip(moves, [*moves[1:], None], strict=True):
            if following and following[1] == source and source.is_dir():
                _swap(source, following[0], target)
                swapped.append((source, target, following[0]))
            elif not any(target == folder for folder, _, _ in swapped):
                target.parent.mkdir(parents=True, exist_ok=True)
                disk.move(source, target)
        disk.patiently(journal.unlink)
    except BaseException:
        for back in swapped:
            _swap(*back)
        _undo(moves)
        disk.patiently(journal.unlink, True)
        raise
    return moves


def _swap(folder: Path, new: Path, old: Path) -> None:
    """Put `new` in the place of `folder`, which becomes `old`."""
    if sys.platform == "linux":
        disk.move(new, old)
        if _exchange(folder, old):
            return
        disk.move(old, new)
    disk.move(folder, old)
    disk.move(new, folder)


def _undo(moves: list[Move]) -> None:
    """Take back the moves that were made. It is safe to do so twice."""
    for source, target in reversed(moves):
        # A folder that has replaced another whole is a good site, and stays.
        swapped = target.is_dir() and target in dict(moves)
        if os.path.lexists(target) and not os.path.lexists(source) and not swapped:
            source.parent.mkdir(parents=True, exist_ok=True)
            disk.move(target, source)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None)
    here, exchange = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    return (
        swap is not None and swap(here, os.fsencode(one), here, os.fsencode(other), exchange) == 0
    )


def _tidy(out: Path) -> None:
    """Delete staged and old folders. A file that a user saved in one at the last moment goes back."""
    for name in os.listdir(out):
        if re.fullmatch(r"\.n[hr]\d+", name):
            disk.discard(out / name)
        elif re.fullmatch(r"\.o[hr]\d+", name):
            with contextlib.suppress(OSError):
                _empty(out / name, out / ("html" if name[2] == "h" else "results"))


def _empty(trash: Path, home: Path) -> None:
    ours, edited, foreign = _sorted_out(trash)
    for name in edited | foreign:
        there = home / name
        hollow = (trash / name).is_dir() and not disk.files(trash / name)
        if hollow or (there.exists() and there.samefile(trash / name)):
            ours.add(name)
        else:
            there.parent.mkdir(parents=True, exist_ok=True)
            disk.move(
                trash / name, disk.unused(there, "edited") if os.path.lexists(there) else there
            )
    # The manifest goes last, since it tells our files from the user's.
    if all([disk.discard(trash / name) for name in ours - {MANIFEST}]):
        disk.discard(trash)
