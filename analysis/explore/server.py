"""The command, which serves the page to this machine only."""

import argparse
import asyncio
import contextlib
import os
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence

from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.routing import Matcher, Rule, RuleRouter

from analysis.shell import exit_status
from schelling import Model, simulate

HOST = "127.0.0.1"
LOOPBACK_NAMES = (HOST, "localhost", "[::1]")
DEFAULT_PORT = 5006


class _OwnPage(Matcher):
    """A web site can point its own name at loopback, and then read whatever answers to it."""

    def match(self, request: HTTPServerRequest) -> dict | None:
        origin = request.headers.get("Origin")
        same_origin = origin is None or origin.partition("://")[2] == request.host
        return {} if request.host_name in LOOPBACK_NAMES and same_origin else None


def main(argv: Sequence[str] | None = None) -> int:
    return exit_status(lambda: _run(argv))


def _run(argv: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(
        "python -m analysis.explore", description="Watch two cities side by side in the browser."
    )
    parser.add_argument(
        "--port", type=int, help=f"0 takes any free one. By default {DEFAULT_PORT}, if it is free."
    )
    port = parser.parse_args(argv).port
    if port is not None and not 0 <= port <= 65535:
        parser.error(f"--port {port} is not a port: it must be from 0 to 65535.")
    try:
        listener = _listen(port)
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0].rstrip(".")
        advice = "Choose another, or any free one with --port 0."
        raise OSError(f"port {port} cannot be used: {reason}. {advice}") from None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with listener, contextlib.suppress(KeyboardInterrupt):
        # This compiles each of the engine's loops, so that the page never waits for one.
        for groups, utility_of in [(1, "density"), (2, "density"), (2, "share")]:
            simulate(Model(steps=1, groups=groups, utility_of=utility_of))
        simulate(Model(steps=1, nearby=0.1, turnover=0.1))
        asyncio.run(_serve(listener))
    return 0


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((HOST, DEFAULT_PORT if port is None else port))
    except OSError:  # in use or, on Windows, reserved
        if port is not None:
            raise
    print(f"Port {DEFAULT_PORT} is busy, so another is used.", file=sys.stderr)
    return socket.create_server((HOST, 0))


async def _serve(listener: socket.socket) -> None:
    # Imported late, so that --help and a busy port answer at once.
    from bokeh.server.server import BaseServer
    from bokeh.server.tornado import BokehTornado
    from bokeh.settings import settings

    from analysis.explore.page import add_page

    settings.resources.set_value("server")  # never a CDN, whatever the environment says
    # Any port, since a forwarded one differs from ours. _OwnPage is stricter.
    origins = [f"{name}:*" for name in LOOPBACK_NAMES]
    settings.allowed_ws_origin.set_value(origins)  # or BOKEH_ALLOW_WS_ORIGIN would replace them
    application = BokehTornado(add_page, extra_websocket_origins=origins)
    http = HTTPServer(RuleRouter([Rule(_OwnPage(), application)]))
    listener.setblocking(False)
    http.add_socket(listener)
    server = BaseServer(IOLoop.current(), application, http)
    server.start()
    url = f"http://{HOST}:{listener.getsockname()[1]}/"
    print(f"The explorer is at {url}\nPress Ctrl-C to stop it.", flush=True)
    if _has_desktop():
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()  # it may block
    try:
        await asyncio.Event().wait()
    finally:
        http.stop()


def _has_desktop() -> bool:
    """Without one, a text browser would take over the terminal."""
    display = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    return sys.stdout.isatty() and bool(display)
