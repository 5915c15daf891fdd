"""The explorer as a process, seen through Chromium."""

import shutil
import signal
import socket
import sys
from urllib.parse import urlsplit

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
        page.goto(url.replace("127.0.0.1", "localhost"))
        expect_shown(page, "utility-B", simulate(Model()).utility)

        server.send_signal(signal.SIGINT)
        assert (server.communicate(timeout=90)[1], server.returncode) == ("", 0)
        assert {urlsplit(address).hostname for address in requested} == {"127.0.0.1", "localhost"}
        assert not errors


def test_a_busy_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        result = run([*EXPLORE, "--port", str(port)])
    assert result.returncode == 1
    assert f"port {port} cannot be used" in result.stderr
