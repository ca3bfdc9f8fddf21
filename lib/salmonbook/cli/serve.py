"""open the book in a browser, to drop your own file on it or try a what-if"""

import argparse
import threading
import webbrowser
from pathlib import Path

from salmonbook._support import processes
from salmonbook.cli import _options


def options(add: _options.AddArgument) -> None:
    add(
        "out",
        nargs="?",
        type=Path,
        default=Path("_build"),
        metavar="DIR",
        help="a build's output folder (default: _build)",
    )
    add("--port", type=int, default=0, metavar="N", help="the port (default: any that is free)")
    add("--no-browser", action="store_true", help="only print the address")
    add(
        "--proxy",
        metavar="URL",
        help="the address at which a proxy, such as JupyterHub's, shows it",
    )


def run(args: argparse.Namespace) -> None:
    from salmonbook.publish.errors import BuildError
    from salmonbook.publish.live import server

    def ready(address: str) -> None:
        print(address, flush=True)
        _options.say("Open that address, and keep this window open. Ctrl-C stops the server.")
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    try:
        server.serve(args.out, args.port, ready, args.proxy)
    except BuildError as error:
        raise SystemExit(str(error)) from None
    except KeyboardInterrupt:
        processes.interrupted.clear()  # this is how a server is meant to end
