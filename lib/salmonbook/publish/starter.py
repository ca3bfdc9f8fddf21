"""`salmonbook init`: an editable copy of the book."""

import os
import shutil
import uuid
from pathlib import Path

from salmonbook._support import disk, folders
from salmonbook.errors import InputError
from salmonbook.publish import execute

_FILES = ("_config.yml", "_toc.yml", folders.MARKER, ".github/workflows/book.yml")


def copy_book(target: Path) -> None:
    import jupytext

    target, source = target.expanduser().resolve(), folders.bundled()
    if target.exists() and (
        not target.is_dir() or not all(map(disk.is_litter, os.listdir(target)))
    ):
        raise InputError(f"{target} exists and is not an empty folder. Choose a new one.")
    draft = target / f".{uuid.uuid4().hex[:4]}"
    moved = [] if target.exists() else [target]
    try:
        for folder in ("book", "data", "notebooks/studies"):
            disk.copy(source / folder, draft / folder)
        disk.copy(source / "starter", draft)
        for name in _FILES:
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / name, draft / name)
        for chapter in sorted((source / "notebooks").glob("[!.~]*.py")):
            notebook = jupytext.read(chapter, fmt="py:percent")
            notebook.metadata = {"kernelspec": execute.KERNEL}
            # Jupytext refuses a pair in which the notebook is newer than the text.
            jupytext.write(notebook, draft / "notebooks" / f"{chapter.stem}.ipynb")
            shutil.copyfile(chapter, draft / "notebooks" / chapter.name)
        for path in list(draft.iterdir()):
            disk.move(path, target / path.name)
            moved.append(target / path.name)
        moved = []
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot write in {target}: {error.strerror}. Choose another.") from None
    finally:
        for path in (draft, *moved):
            disk.discard(path)
