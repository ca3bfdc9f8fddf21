"""`salmonbook init`: an editable copy of the book."""

import os
import shutil
import uuid
from pathlib import Path

from salmonbook._support import disk, folders
from salmonbook.errors import InputError
from salmonbook.publish import execute

_FOLDERS = ("book", "data", "notebooks/studies")
_FILES = (
    "_config.yml",
    "_toc.yml",
    folders.MARKER,
    "constraints.txt",
    ".github/workflows/book.yml",
)


def copy_book(target: Path) -> None:
    """Copy the book into a new or empty folder, whole or not at all."""
    target = target.expanduser().resolve()
    if target.exists() and not _is_empty_folder(target):
        raise InputError(f"{target} exists and is not an empty folder. Choose a new one.")
    draft = target / f".{uuid.uuid4().hex[:4]}"
    to_delete = [draft]  # and, until the copy is whole, all else that is made here
    if not target.exists():
        to_delete.append(target)
    try:
        _write_copy(draft)
        for path in list(draft.iterdir()):
            disk.move(path, target / path.name)
            to_delete.append(target / path.name)
        to_delete = [draft]
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot write in {target}: {error.strerror}. Choose another.") from None
    finally:
        for path in to_delete:
            disk.discard(path)


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and all(disk.is_litter(name) for name in os.listdir(path))


def _write_copy(copy: Path) -> None:
    import jupytext

    source = folders.bundled()
    for folder in _FOLDERS:
        disk.copy(source / folder, copy / folder)
    disk.copy(source / "starter", copy)
    disk.copy(source, copy, _FILES)
    for text_file in sorted((source / "notebooks").glob("[!.~]*.py")):
        notebook = jupytext.read(text_file, fmt="py:percent")
        notebook.metadata = {"kernelspec": execute.KERNEL}
        # In this order, since Jupytext refuses a pair in which the notebook is newer than the text.
        jupytext.write(notebook, copy / "notebooks" / f"{text_file.stem}.ipynb")
        shutil.copyfile(text_file, copy / "notebooks" / text_file.name)
