"""Put new folders in the place of old ones, whole or not at all, keeping files that are not ours."""

import ctypes
import json
import os
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from salmonbook.errors import InputError

FORMAT = 1
MANIFEST = ".salmonbook.json"
FOLDERS = ("results", "html")


def manifest(folder: Path) -> dict[str, Any]:
    """What the last build wrote in this folder."""
    try:
        return json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {"files": {}, "runs": {}}


def recover(out: Path, state: Path) -> None:
    """Finish what a killed build left, and refuse folders that cannot be replaced safely."""
    for name in FOLDERS:
        previous = state / f"previous-{name}"
        if previous.is_dir() and not (out / name).exists():
            previous.rename(out / name)
        shutil.rmtree(previous, ignore_errors=True)
        if (out / name).is_symlink() or (out / name).is_file():
            raise _in_the_way(out / name)
    if (out / "html" / "index.html").exists() and "index.html" not in manifest(out / "html")[
        "files"
    ]:
        raise _in_the_way(out / "html" / "index.html")


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f"The build would replace {path}, which it did not write. Move it, or choose another --out."
    )


def sizes(folder: Path) -> dict[str, int]:
    return {
        f.relative_to(folder).as_posix(): f.stat().st_size
        for f in sorted(folder.rglob("*"))
        if f.is_file() and f.name != MANIFEST
    }


def _carry_over(old: Path, new: Path) -> None:
    ours = {*manifest(old)["files"], MANIFEST}
    our_folders = {parent.as_posix() for name in ours for parent in Path(name).parents}
    for path in sorted(old.rglob("*")):
        name, folder = path.relative_to(old), path.is_dir() and not path.is_symlink()
        if name.as_posix() in (our_folders if folder else ours):
            continue
        if (new / name).exists() and not (folder and (new / name).is_dir()):
            raise _in_the_way(path)
        (new / name if folder else (new / name).parent).mkdir(parents=True, exist_ok=True)
        if not folder:
            shutil.copy2(path, new / name, follow_symlinks=False)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here, exchange = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    return (
        swap is not None and swap(here, os.fsencode(one), here, os.fsencode(other), exchange) == 0
    )


def _swap(new: Path, old: Path, spare: Path) -> None:
    if old.exists() and new.exists() and _exchange(new, old):
        return
    moves = (
        [(old, spare)] * old.exists() + [(new, old)] * new.exists() + [(spare, new)] * old.exists()
    )
    for done, (source, target) in enumerate(moves):
        try:
            source.rename(target)
        except BaseException:
            for source, target in reversed(moves[:done]):
                target.rename(source)
            raise


def replace(out: Path, state: Path, new: Mapping[str, Path], notes: Mapping[str, Any]) -> None:
    for name in FOLDERS:
        written = {"format": FORMAT, "files": sizes(new[name]), **notes}
        (new[name] / MANIFEST).write_text(json.dumps(written), encoding="utf-8")
        _carry_over(out / name, new[name])
    _swap(new["results"], out / "results", state / "previous-results")
    try:
        _swap(new["html"], out / "html", state / "previous-html")
    except BaseException:
        _swap(new["results"], out / "results", state / "previous-results")
        raise
