"""Who may use the server: only a browser that has its token, and only from the server's own pages.

The token is the first part of each page's path. A cookie would not do, since a browser sends it to
every port of 127.0.0.1, and so to any other local server that it visits.
"""

import secrets
from dataclasses import dataclass
from urllib.parse import urlsplit

from tornado import web

_THIS_COMPUTER = ("127.0.0.1", "localhost", "::1")


@dataclass(frozen=True)
class Guard:
    """`proxy_host` is the one other name that the server answers to, if the user gave one."""

    token: str
    proxy_host: str | None

    def check_host_and_origin(self, host: str, origin: str | None) -> None:
        """Any port will do, since a forwarded one has another number."""
        try:
            address = urlsplit(f"//{host}")
            is_plain = address.netloc == host and address.username is None
            name = address.hostname if is_plain else None
        except ValueError:
            name = None
        if name is None or name not in (*_THIS_COMPUTER, self.proxy_host):
            raise web.HTTPError(
                403,
                reason="This server answers only to its own address. To reach it through a proxy, such as "
                "JupyterHub's, start it with --proxy and the address that you open",
            )
        schemes = ("http", "https") if name == self.proxy_host else ("http",)
        if origin is not None and origin not in [f"{scheme}://{host}" for scheme in schemes]:
            raise web.HTTPError(403, reason="This server answers only its own pages")

    def is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self.token.encode())
