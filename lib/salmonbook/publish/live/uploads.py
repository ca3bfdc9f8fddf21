"""Files that a user drops on a page, kept in the output folder."""

import hashlib
import re
from pathlib import Path
from typing import TypedDict

from salmonbook._support import disk
from salmonbook.errors import InputError

_LONGEST_NAME = 100  # bytes
_BARRED_BY_WINDOWS = re.compile(r'[<>:"|?*\x00-\x1f]')
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")


class Upload(TypedDict):
    """A file, as a form knows it. It goes to the panel as JSON."""

    key: str
    name: str


class Uploads:
    """The files that a form may name, each by a key. A form is never trusted with a path."""

    def __init__(self, out: Path) -> None:
        self._folder = out / "uploads"
        self._paths: dict[str, Path] = {}

    def allow(self, path: Path) -> Upload:
        """Give a key to a file that the server itself knows of."""
        key = hashlib.sha256(bytes(path)).hexdigest()[:16]
        self._paths[key] = path
        return Upload(key=key, name=path.name)

    def add(self, name: str, content: bytes) -> Upload:
        """Keep a file that a browser sent."""
        path = self._folder / hashlib.sha256(content).hexdigest()[:8] / _safe_name(name)
        if not path.is_file() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            with disk.replacing(path) as draft:
                draft.write_bytes(content)
        return self.allow(path)

    def path(self, upload: object) -> Path:
        """The file that a form's value names, from the working directory if it is under that."""
        key = upload.get("key") if isinstance(upload, dict) else None
        if not isinstance(key, str) or key not in self._paths:
            raise InputError("A form cannot name a path. Choose the file, or drop it on the form.")
        path = self._paths[key]
        if path.is_relative_to(Path.cwd()):
            return path.relative_to(Path.cwd())
        return path


def _safe_name(given: str) -> str:
    """A name with no folder in it, which any system can hold."""
    name = re.split(r"[/\\]", given)[-1]
    name = _BARRED_BY_WINDOWS.sub("_", name).strip(". ")
    name = name.encode(errors="replace")[-_LONGEST_NAME:].decode(errors="ignore")
    name = name.lstrip(". ~") or "table"
    if _WINDOWS_DEVICE.match(name):
        return f"_{name}"
    return name
