"""The web server. It answers only this machine, and only a browser that has its token."""

import asyncio
import html
import json
import mimetypes
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tornado import httpserver, netutil, web

from salmonbook._support import disk, folders
from salmonbook._support.refusals import no_such
from salmonbook.errors import InputError
from salmonbook.publish import chapters, output
from salmonbook.publish.live import forms, uploads
from salmonbook.publish.live.jobs import Job, Jobs
from salmonbook.tables import MAX_BYTES

_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# Windows takes the usual table from its registry, where other programs change it.
_TYPES = mimetypes.MimeTypes()
_OWN = ("form.js", "form.css")


@dataclass(frozen=True)
class Site:
    out: Path
    port: int
    token: str
    jobs: Jobs
    uploads: uploads.Uploads


@web.stream_request_body  # so that a request is refused before its body is read
class _Guarded(web.RequestHandler):
    def initialize(self, site: Site) -> None:
        self.site, self.body = site, bytearray()

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        site, headers = self.site, self.request.headers
        hosts, cookie = (
            [f"{name}:{site.port}" for name in ("127.0.0.1", "localhost")],
            f"salmonbook-{site.port}",
        )
        if headers.get("Host") not in hosts:
            raise web.HTTPError(403, reason="This server answers only to its own address")
        if headers.get("Origin", own := f"http://{headers['Host']}") != own:
            raise web.HTTPError(403, reason="This server answers only its own pages")
        typed = self.get_query_argument("token", None)
        # A browser adds the cookie by itself, so it is enough for a change only from our own page.
        kept = (
            self.get_cookie(cookie) if self.request.method == "GET" or "Origin" in headers else None
        )
        if not secrets.compare_digest((typed or kept or "").encode(), site.token.encode()):
            raise web.HTTPError(403, reason="Open the whole address that salmonbook serve printed")
        if typed:
            self.set_cookie(cookie, site.token, httponly=True, samesite="Strict")
        if (size := headers.get("Content-Length", "")).isdecimal() and int(size) > MAX_BYTES:
            raise web.HTTPError(
                413, reason=f"The file is over {MAX_BYTES // 10**6} MB. Keep only the table"
            )

    def data_received(self, chunk: bytes) -> None:
        self.body += chunk

    def write_error(self, status_code: int, **details: Any) -> None:
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(f"{self._reason}.")

    def log_exception(self, kind: Any, error: Any, trace: Any) -> None:
        if not isinstance(error, web.HTTPError):  # a refusal's address may hold the token
            super().log_exception(kind, error, trace)


class _Pages(_Guarded):
    def get(self, name: str) -> None:
        folder, parts = (
            (self.site.out / "html").resolve(),
            (name := name or "index.html").split("/"),
        )
        if name.removeprefix("_live/") in _OWN:
            path = Path(__file__).with_name(parts[-1])
        elif any(
            not part or part.startswith(".") or set(part) & set("\\:\0") for part in parts
        ) or not (path := folder.joinpath(*parts).resolve()).is_relative_to(folder):
            raise web.HTTPError(404)
        try:
            content = disk.patiently(path.read_bytes) if path.is_file() else None
        except OSError:
            content = None
        if content is None:
            raise web.HTTPError(404)
        if chapter := _chapter_of(name):
            tags = (
                '<link rel="stylesheet" href="/_live/form.css">'
                f'<script defer src="/_live/form.js" data-chapter="{html.escape(chapter)}"></script></head>'
            )
            content = content.replace(b"</head>", tags.encode(), 1)
        self.set_header(
            "Content-Type", _TYPES.guess_type(path.name)[0] or "application/octet-stream"
        )
        self.write(content)


def _chapter_of(page: str) -> str | None:
    if not page.endswith(".html"):
        return None
    found = chapters.find(folders.book()).values()
    return next((c.name for c in found if page in (f"{file.stem}.html" for file in c.files)), None)


class _Actions(_Guarded):
    async def post(self, action: str) -> None:
        try:
            # Off the server's own thread, since a large workbook takes seconds to read.
            answer = await asyncio.to_thread(self._act, action)
        except (InputError, OSError) as error:
            self.set_status(400)
            answer = {"message": disk.explain(error) if isinstance(error, OSError) else str(error)}
        self.write(answer)

    def _act(self, action: str) -> dict[str, Any]:
        site = self.site
        if action == "upload":
            return site.uploads.add(self.get_query_argument("name", ""), bytes(self.body))
        try:
            sent = json.loads(self.body)
            name, key, form = (
                str(sent.get("chapter")),
                str(sent.get("job")),
                dict(sent.get("values", {})),
            )
        except (ValueError, AttributeError, TypeError, RecursionError):
            raise InputError("That is not a form. Load the page again.") from None
        if action in ("news", "cancel"):
            if not (job := site.jobs.by_key.get(key)):
                raise InputError("The server knows no such run. Load the page again.")
            if action == "cancel":
                job.cancelled.set()
            return job.report()
        if name not in (book := chapters.find(folders.book())):
            raise no_such("chapter", name, book)
        if action == "form":
            return forms.describe(book[name], forms.published(site.out, name), site.uploads)
        if action == "read":
            return uploads.understood(site.uploads.path(form.get("data")), form)
        values = chapters.assign(book, [name], forms.given(book[name], form, site.uploads))[name]
        site.jobs.add(job := Job(name, values))
        return {"job": job.key}


def serve(out: Path, port: int, ready: Callable[[str], None]) -> None:
    """Serve a build's output folder until interrupted. `ready` gets the address, with its token."""
    out = out.expanduser().resolve()
    if (out / output.MANIFEST).is_file():
        raise InputError(f'{out} is inside a build\'s output folder. Serve "{out.parent}".')
    try:
        sockets = netutil.bind_sockets(port, "127.0.0.1")
    except (OSError, OverflowError):
        raise InputError(
            f"Port {port} is in use, or not allowed. Leave out --port, or give another."
        ) from None
    site = Site(
        out, sockets[0].getsockname()[1], secrets.token_urlsafe(24), Jobs(out), uploads.Uploads(out)
    )

    async def listen() -> None:
        routes: Any = [
            (r"/_live/(form|upload|read|run|news|cancel)", _Actions, {"site": site}),
            (r"/(.*)", _Pages, {"site": site}),
        ]
        application = web.Application(routes, log_function=lambda _: None)
        httpserver.HTTPServer(application, max_body_size=MAX_BYTES).add_sockets(sockets)
        ready(f"http://127.0.0.1:{site.port}/?token={site.token}")
        while True:
            await asyncio.sleep(0.2)  # Windows hears Ctrl-C only when this wakes

    try:
        site.jobs.start()
        asyncio.run(listen())
    finally:
        site.jobs.stop()
