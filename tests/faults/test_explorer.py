"""The explorer as a process, seen through Chromium."""

import contextlib
import http.client
import select
import shutil
import signal
import socket
import socketserver
import sys
import threading
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from schelling import Model, simulate
from tests.commands import listening, needs_chromium, run, started

EXPLORE = [sys.executable, "-m", "analysis.explore"]
PATIENCE_MS = 90_000


def expect_shown(page, cell, value):
    expect(page.locator(f"#{cell}")).to_have_text(f"{value:.3f}", timeout=PATIENCE_MS)


def slider(page, title):
    return page.locator(".bk-Slider", has_text=title).first.locator(".noUi-handle")


def use(page):
    """Move a slider, go past what is allowed, then play."""
    expect_shown(page, "utility-B", simulate(Model()).utility)
    slider(page, "Density").press("ArrowRight")
    static, dynamic = (simulate(Model(policy=name, density=0.31)) for name in ("static", "dynamic"))
    expect_shown(page, "utility-A", static.utility)
    expect_shown(page, "mean_tax_bill-B", dynamic.mean_tax_bill)
    expect(page.locator("pre")).to_contain_text("model.density=0.31")

    slider(page, "Move rate").press("Home")
    expect(page.get_by_role("alert")).to_contain_text("move_rate=0", timeout=PATIENCE_MS)
    expect_shown(page, "utility-A", static.utility)

    slider(page, "Step t").press("Home")
    expect_shown(page, "now-A", static.utility_history[0])
    page.get_by_role("button", name="Play").click()
    expect(page.locator("table")).to_contain_text("at t = 40", timeout=PATIENCE_MS)
    expect(page.get_by_role("button", name="Play")).to_be_visible(timeout=PATIENCE_MS)


def use_groups(page):
    page.get_by_role("button", name="Two groups").click()
    full = {"groups": 2, "density": 0.9}
    expect_shown(page, "utility-A", simulate(Model(alpha=0, **full)).utility)
    expect_shown(page, "utility-B", simulate(Model(alpha=0.3, **full)).utility)
    assert float(page.locator("#group_dissimilarity-A").inner_text()) > 0.7
    assert float(page.locator("#group_dissimilarity-B").inner_text()) < 0.2
    slider(page, "First group").press("ArrowLeft")
    expect(page.locator("pre")).to_contain_text("model.group_share=0.49", timeout=PATIENCE_MS)
    slider(page, "Groups").press("ArrowRight")
    expect_shown(page, "utility-B", simulate(Model(alpha=0.3, groups=3, density=0.9)).utility)
    expect(page.locator(".key", has_text="group 2")).to_have_count(2)


@contextlib.contextmanager
def forwarded(port):
    """Another port that leads to this one, as with ssh -L."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)) as far:
                other = {self.request: far, far: self.request}
                while data := (end := select.select(list(other), [], [])[0][0]).recv(2**16):
                    other[end].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        try:
            yield relay.server_address[1]
        finally:
            relay.shutdown()


@needs_chromium
def test_a_slider_runs_the_engine_and_nothing_leaves_this_machine():
    with started([*EXPLORE, "--port", "0"]) as server, sync_playwright() as playwright:
        url = server.stdout.readline().split()[-1]
        assert [address.ip for address in listening(server)] == ["127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, requested, errors = browser.new_page(), [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", lambda request: requested.append(request.url))
        page.on("websocket", lambda websocket: requested.append(websocket.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(url)
        use(page)
        assert {urlsplit(address).netloc for address in requested} == {urlsplit(url).netloc}
        with forwarded(urlsplit(url).port) as port:
            requested.clear()
            page.goto(f"http://localhost:{port}/")
            expect_shown(page, "utility-B", simulate(Model()).utility)
            use_groups(page)

        server.send_signal(signal.SIGINT)
        assert (server.communicate(timeout=90)[1], server.returncode) == ("", 0)
        assert {urlsplit(address).netloc for address in requested} == {f"localhost:{port}"}
        assert not errors


@pytest.mark.windows
def test_it_answers_only_to_the_names_of_loopback():
    def status(path, host, **headers):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, 90)) as connection:
            connection.request("GET", path, headers={"Host": host, **headers})
            return connection.getresponse().status

    def statuses(host, origin):
        upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Origin": f"http://{origin}"}
        upgrade |= {"Sec-WebSocket-Key": "a" * 22 + "==", "Sec-WebSocket-Version": "13"}
        script = status("/static/js/bokeh.min.js", host)
        return status("/", host), script, status("/ws", host, **upgrade)

    with started([*EXPLORE, "--port", "0"]) as server:
        port = urlsplit(server.stdout.readline().split()[-1]).port
        for host in (f"127.0.0.1:{port}", "localhost:9000", "[::1]:9000"):
            assert statuses(host, origin=host) == (200, 200, 101)
        for host in (f"other.test:{port}", "localhost.other.test", "127.0.0.1.other.test"):
            assert statuses(host, origin=host) == (404, 404, 404)
        for origin in ("other.test", "localhost:8888"):
            assert statuses(f"localhost:{port}", origin)[2] == 404


@pytest.mark.windows
def test_a_busy_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        result = run([*EXPLORE, "--port", str(port)])
    assert result.returncode == 1
    assert f"port {port} cannot be used" in result.stderr
