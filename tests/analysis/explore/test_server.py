"""The explorer as a process, seen through Chromium."""

import contextlib
import http.client
import os
import re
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

pytestmark = pytest.mark.slow
EXPLORE = [sys.executable, "-m", "analysis.explore"]
PATIENCE_MS = 90_000
expect.set_options(timeout=PATIENCE_MS)


def expect_shown(page, cell, value):
    expect(page.locator(f"#{cell}")).to_have_text(f"{value:.3f}")


def slider(page, name):
    return page.get_by_role("slider", name=name).first


def expect_command(page, words):
    pattern = re.compile(re.escape(words))
    expect(page.get_by_label("Command")).to_have_value(pattern)


def type_in(page, label, text):
    page.get_by_label(label).last.fill(text)
    page.keyboard.press("Enter")


def use(page):
    """Move a slider, type what is not allowed, then play."""
    expect_shown(page, "utility-B", simulate(Model()).utility)
    slider(page, "Density").press("ArrowRight")
    untaxed, dynamic = (simulate(Model(alpha=alpha, density=0.31)) for alpha in (0, 0.1))
    expect_shown(page, "utility-A", untaxed.utility)
    expect_shown(page, "mean_tax_bill-B", dynamic.mean_tax_bill)
    expect_command(page, "model.density=0.31")

    end = page.get_by_label("Stops at step").last
    end.click()
    page.mouse.wheel(0, -100)
    end.press("ArrowUp")
    expect(end).to_have_value("")
    end.press_sequentially("2,5")
    end.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("City B: “Stops at step” cannot be “2,5”")
    expect(page.get_by_role("alert")).to_be_in_viewport()
    expect_shown(page, "utility-A", untaxed.utility)
    results = page.locator(".bk-Div", has=page.locator("table"))
    expect(results).to_have_css("opacity", "0.3")
    type_in(page, "Stops at step", "")
    expect(results).to_have_css("opacity", "1")

    slider(page, "Step t").press("Home")
    expect_shown(page, "now-A", untaxed.utility_history[0])
    play = page.get_by_role("button", name="Play")
    play.press("Enter")
    expect(slider(page, "Step t")).to_have_attribute("aria-valuenow", "40.0")
    expect_shown(page, "now-A", untaxed.utility)
    expect(play).to_be_focused()


def use_the_keyboard(page):
    """Set a window and a large seed, shorten the run and lengthen it, then copy the command."""
    type_in(page, "Starts at step", "10")
    type_in(page, "Stops at step", "30")
    type_in(page, "Seed", str(2**53 + 1))
    slider(page, "Move rate").press("End")
    expect(page.get_by_role("status").filter(has_text="B's policy never acts")).to_be_visible()
    slider(page, "Move rate").press("Home")
    late = Model(density=0.31, move_rate=0.01, tax_start=10, tax_end=30)
    expect_shown(page, "utility-B", simulate(late, seed=2**53 + 1).utility)
    expect(slider(page, "Move rate")).to_be_focused()
    expect(slider(page, "Step t")).to_have_attribute("aria-valuemax", "400.0")
    for key, step in [("Home", "0.0"), ("End", "400.0")]:
        slider(page, "Step t").press(key)
        expect(slider(page, "Step t")).to_have_attribute("aria-valuenow", step)

    page.context.grant_permissions(["clipboard-read"])
    page.get_by_label("Seed").press("Tab")
    expect(page.get_by_label("Command")).to_be_focused()
    page.keyboard.press("ControlOrMeta+c")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied.startswith("python -m runners.sweep") and f"[{2**53 + 1}]" in copied
    assert copied.endswith('tax_start:10,tax_end:30}]"')
    page.get_by_role("button", name="Opening scene").click()
    expect_shown(page, "utility-B", simulate(Model()).utility)


def assert_fits_narrow_windows(page):
    for width in (1149, 1000, 800, 390):
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
        if width >= 800:
            a, b = (page.locator(f"#now-{city}").bounding_box() for city in "AB")
            play = page.get_by_role("button", name="Play").bounding_box()
            assert b["x"] - a["x"] > 300 and abs(b["y"] - a["y"]) < 30  # a heading may wrap
            assert 0 < a["y"] - play["y"] < 100


def use_groups(page):
    page.get_by_role("button", name="Two groups").click()
    full = {"groups": 2, "density": 0.9}
    expect_shown(page, "utility-A", simulate(Model(alpha=0, **full)).utility)
    expect_shown(page, "utility-B", simulate(Model(alpha=0.3, **full)).utility)
    assert float(page.locator("#group_dissimilarity-A").inner_text()) > 0.7
    assert float(page.locator("#group_dissimilarity-B").inner_text()) < 0.2
    page.get_by_label("Set the size of group 0").check()
    slider(page, "Group 0's share").press("ArrowLeft")
    expect_command(page, "model.group_share=0.49")
    slider(page, "Groups").press("ArrowRight")
    three = Model(alpha=0.3, groups=3, group_share=0.49, density=0.9)
    expect_shown(page, "utility-B", simulate(three).utility)
    expect(page.locator(".key", has_text="group 2")).to_have_count(2)
    page.get_by_role("button", name="subsidy cures").click()
    expect(page.get_by_role("heading", name="City B")).to_have_text("City B: a subsidy")
    page.get_by_label("Set a quota").last.check()
    expect_command(page, "subsidy:6.0,quota:0.1")
    slider(page, "Nearby").press("ArrowRight")
    expect_command(page, "model.nearby=0.01")
    page.get_by_label("Tax", exact=True).last.select_option(label="threshold: ᾱ from c up")
    expect(slider(page, "Top tax rate")).to_be_visible()
    expect(page.get_by_role("slider", name=re.compile("^$"))).to_have_count(0)  # none lacks a name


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
        use_the_keyboard(page)
        assert_fits_narrow_windows(page)
        assert {urlsplit(address).netloc for address in requested} == {urlsplit(url).netloc}
        with forwarded(urlsplit(url).port) as port:
            requested.clear()
            page.goto(f"http://localhost:{port}/")
            expect_shown(page, "utility-B", simulate(Model()).utility)
            use_groups(page)
            assert_fits_narrow_windows(page)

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
        upgrade["Sec-Fetch-Site"] = (
            "same-site"  # so Tornado 6.6 asks Bokeh, as older ones always do
        )
        script = status("/static/js/bokeh.min.js", host)
        return status("/", host), script, status("/ws", host, **upgrade)

    of_jupyter = os.environ | {"BOKEH_ALLOW_WS_ORIGIN": "localhost:8888,other.test"}
    with started([*EXPLORE, "--port", "0"], env=of_jupyter) as server:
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
