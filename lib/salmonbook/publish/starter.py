"""`salmonbook init`: an editable copy of the book."""

import shutil
import uuid
from pathlib import Path

from salmonbook._support import folders
from salmonbook.errors import InputError
from salmonbook.publish import execute, render

_FILES = ("_config.yml", "_toc.yml", folders.MARKER, ".github/workflows/book.yml")


def copy_book(target: Path) -> None:
    import jupytext

    target, source = target.expanduser().resolve(), folders.bundled()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists and is not an empty folder. Choose a new one.")
    existed = target.exists()
    draft = (target if existed else target.parent) / f".salmonbook-{uuid.uuid4().hex[:8]}"
    try:
        for folder in ("book", "data"):
            render.copy(source / folder, draft / folder)
        render.copy(source / "starter", draft)
        (draft / "notebooks").mkdir()
        for name in _FILES:
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / name, draft / name)
        for chapter in sorted((source / "notebooks").glob("*.py")):
            notebook = jupytext.read(chapter, fmt="py:percent")
            notebook.metadata = {"kernelspec": execute.KERNEL}
            # Jupytext refuses a pair in which the notebook is newer than the text.
            jupytext.write(notebook, draft / "notebooks" / f"{chapter.stem}.ipynb")
            shutil.copyfile(chapter, draft / "notebooks" / chapter.name)
        target.mkdir(exist_ok=True)
        for path in list(draft.iterdir()):
            path.rename(target / path.name)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot write in {target}: {error.strerror}. Choose another.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
