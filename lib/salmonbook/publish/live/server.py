"""The web server: the site's files, with a panel added to its pages, and the actions that the panel asks for."""

import asyncio
import html
import json
import mimetypes
import secrets
import socket
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from urllib.parse import quote, urlsplit

from tornado import httpserver, netutil, web

from salmonbook._support import disk, folders
from salmonbook.errors import InputError
from salmonbook.publish import chapters, manifest
from salmonbook.publish.live.actions import ACTIONS, Actions
from salmonbook.publish.live.guard import Guard
from salmonbook.tables import MAX_BYTES

_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# Windows takes the usual table from its registry, where other programs change it.
_MEDIA_TYPES = mimetypes.MimeTypes()
_PANEL = Path(__file__).with_name("panel")
_FIRST_PAGE = "index.html"
_BARRED_IN_NAMES = set("\\:\0")
_NO_TOKEN = "Open the whole address that salmonbook serve printed"


@dataclass(frozen=True)
class Site:
    """What every request can reach."""

    out: Path
    guard: Guard
    actions: Actions


def serve(out: Path, port: int, ready: Callable[[str], None], proxy: str | None = None) -> None:
    """Serve a build's output folder until interrupted.

    `ready` gets the address, with its token. `proxy` is the address at which a proxy shows this server.
    """
    out = out.expanduser().resolve()
    if (out / manifest.FILE_NAME).is_file():
        raise InputError(f'{out} is inside a build\'s output folder. Serve "{out.parent}".')
    guard = Guard(token=secrets.token_urlsafe(24), proxy_host=_host_of(proxy))
    try:
        sockets = netutil.bind_sockets(port, "127.0.0.1")
    except (OSError, OverflowError):
        raise InputError(
            f"Port {port} is in use, or not allowed. Leave out --port, or give another."
        ) from None
    _, port = sockets[0].getsockname()  # for port 0, the system has chosen one
    site = Site(out, guard, Actions(out))
    try:
        site.actions.start()
        # Requests have a thread of their own, so that Ctrl-C never lands in the middle of one.
        threading.Thread(target=asyncio.run, args=[_listen(site, sockets)], daemon=True).start()
        home = proxy.rstrip("/") if proxy else f"http://127.0.0.1:{port}"
        ready(f"{home}/?token={guard.token}")
        while True:
            time.sleep(0.2)  # Windows hears Ctrl-C only when this wakes
    finally:
        site.actions.stop()


def _host_of(proxy: str | None) -> str | None:
    if proxy is None:
        return None
    try:
        address = urlsplit(proxy)
    except ValueError:
        address = urlsplit("")
    if address.scheme not in ("http", "https") or not address.hostname:
        raise InputError(
            f'--proxy "{proxy}" is no web address. Give the one that you open, such as '
            "https://hub.example.org/user/me/proxy/8700/ beside --port 8700."
        )
    return address.hostname


async def _listen(site: Site, sockets: list[socket.socket]) -> None:
    application = web.Application(
        [(r"/(.*)", _Handler, {"site": site})], log_function=lambda _: None
    )
    httpserver.HTTPServer(application, max_body_size=MAX_BYTES).add_sockets(sockets)
    await asyncio.Event().wait()


@web.stream_request_body  # so that a request is refused before its body is read
class _Handler(web.RequestHandler):
    """Refuses any request but the user's own. Tornado calls the public methods."""

    def initialize(self, site: Site) -> None:
        self.site = site
        self.body = bytearray()
        self.name = ""  # the path, without the token
        self.has_token_in_path = False

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        guard = self.site.guard
        headers = self.request.headers
        guard.check_host_and_origin(headers.get("Host", ""), headers.get("Origin"))
        path = str(self.path_args[0])
        first_part, slash, rest = path.partition("/")
        self.has_token_in_path = bool(slash) and guard.is_token(first_part)
        self.name = (rest if self.has_token_in_path else path) or _FIRST_PAGE
        if not (self.has_token_in_path or guard.is_token(self.get_query_argument("token", ""))):
            raise web.HTTPError(403, reason=_NO_TOKEN)
        size = headers.get("Content-Length", "")
        if size.isdecimal() and int(size) > MAX_BYTES:
            reason = f"The file is over {MAX_BYTES // 10**6} MB. Keep only the table"
            raise web.HTTPError(413, reason=reason)

    def data_received(self, chunk: bytes) -> None:
        self.body += chunk

    def write_error(self, status_code: int, **details: object) -> None:
        is_a_page = (
            self.request.method == "GET" and self.name.endswith(".html") and "/" not in self.name
        )
        if self._reason == _NO_TOKEN and is_a_page:
            self.set_header("Content-Type", "text/html; charset=utf-8")
            self.finish((_PANEL / "no_token.html").read_bytes())
        else:
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.finish(f"{self._reason}.")

    def log_exception(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if not isinstance(error, web.HTTPError):  # a refusal's address may hold the token
            super().log_exception(kind, error, trace)

    def get(self, _: str) -> None:
        """One of the site's files."""
        path = self._path()
        try:
            if not path.is_file():
                raise web.HTTPError(404)
            content = disk.patiently(path.read_bytes)
        except OSError:
            raise web.HTTPError(404) from None
        if self.name.endswith(".html") and "/" not in self.name:
            content = self._as_served(content)
        media_type, _encoding = _MEDIA_TYPES.guess_type(path.name)
        self.set_header("Content-Type", media_type or "application/octet-stream")
        self.write(content)

    def _path(self) -> Path:
        """Nothing hidden is served, and nothing outside the site but the panel's own files."""
        parts = self.name.split("/")
        for part in parts:
            if not part or part.startswith(".") or _BARRED_IN_NAMES.intersection(part):
                raise web.HTTPError(404)
        folder = (self.site.out / "html").resolve()
        if parts[0] == "_live":
            folder = _PANEL.resolve()
            parts = parts[1:]
        path = folder.joinpath(*parts).resolve()
        if not path.is_relative_to(folder):  # by a link
            raise web.HTTPError(404)
        return path

    def _as_served(self, page: bytes) -> bytes:
        """The first page and each chapter's get the panel. Addresses are relative, so any proxy's prefix holds."""
        if not self.has_token_in_path:
            # It came after "?". The page moves to the path that has it, where its links lead too.
            move = (
                f'<head><base href="{self.site.guard.token}/{quote(self.name)}">'
                '<script>history.replaceState(null, "", document.baseURI + location.hash)</script>'
            )
            page = page.replace(b"<head>", move.encode(), 1)
        # With no icon named, a browser would ask for one outside the token's path.
        if b'rel="icon"' not in page:
            page = page.replace(b"</head>", b'<link rel="icon" href="data:,"></head>', 1)
        chapter = _chapter_of(self.name)
        if chapter is None and self.name != _FIRST_PAGE:
            return page
        tags = (
            f'<meta name="sb-chapter" content="{html.escape(chapter or "")}">'
            '<link rel="stylesheet" href="_live/panel.css">'
            '<script type="module" src="_live/panel.js"></script>'
        )
        return page.replace(b"</head>", f"{tags}</head>".encode(), 1)

    def post(self, _: str) -> None:
        """One of the panel's actions. Each is quick, since all long work is in other processes."""
        action = self.name.removeprefix("_live/")
        if action == self.name or action not in ("upload", *ACTIONS):
            raise web.HTTPError(404)
        try:
            answer = self._act(action)
        except (InputError, OSError) as error:
            self.set_status(400)
            answer = {"message": disk.explain(error) if isinstance(error, OSError) else str(error)}
        if isinstance(answer, bytes):
            self.set_header("Content-Type", "application/octet-stream")
            self.write(answer)
        else:
            self.set_header("Content-Type", "application/json")
            self.write(json.dumps(answer))

    def _act(self, action: str) -> Mapping[str, object] | bytes:
        actions = self.site.actions
        if action == "upload":
            return actions.uploads.add(self.get_query_argument("name", ""), bytes(self.body))
        return actions.take(action, bytes(self.body))


def _chapter_of(file_name: str) -> str | None:
    """The chapter of which this file is a page, if any."""
    for chapter in chapters.find(folders.book()).values():
        if file_name in [f"{page.stem}.html" for page in chapter.files]:
            return chapter.name
    return None
