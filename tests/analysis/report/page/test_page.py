"""The report, seen through Chromium."""

import contextlib
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from analysis.report import main
from tests.commands import needs_chromium
from tests.stores import fill

pytestmark = [pytest.mark.slow, needs_chromium]


def hostile(x):
    return 1 / (1 + x * x)


hostile.__module__, hostile.__name__ = "__main__", "=$\\frac$<script>document.title='run'</script>"


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    store = tmp_path_factory.mktemp("page") / "s.zarr"
    fill(store, policy=["static", hostile], alpha=[0, 1], settings={"name": "<b>x"})
    assert main([str(store)]) == 0
    return store.with_name("s-report") / "index.html"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with contextlib.closing(chromium):
            yield chromium


def opened(browser, index, width):
    page = browser.new_page(viewport={"width": width, "height": 800}, has_touch=True, offline=True)
    page.goto(index.as_uri())
    return page


def test_it_needs_no_network_and_keeps_text_as_text(browser, index):
    page = opened(browser, index, 1280)
    assert "<b>x" in page.title()
    assert page.locator("h1").inner_text() == page.title()
    linked = page.eval_on_selector_all("[src], a", "all => all.map(one => one.src || one.href)")
    assert all(address.startswith(index.parent.as_uri()) for address in linked)
    widths = page.evaluate("[...document.querySelectorAll('a > img')].map(one => one.naturalWidth)")
    assert len(widths) == len(list(index.parent.glob("*.png"))) == 7
    assert min(widths) > 500
    assert pd.read_csv(index.with_name("critical_alpha.csv")).policy[1] == f"'{hostile.__name__}"


def test_on_a_phone_the_page_fits_and_a_tap_opens_a_figure(browser, index):
    page = opened(browser, index, 390)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    shown = page.locator("img:visible").evaluate_all("""images => images.map(image =>
        image.width / image.naturalWidth)""")
    assert len(shown) > 7
    assert sorted(shown)[len(shown) // 2] * 25 > 9  # 9-point text is 25 pixels in the file
    figure = page.locator(".parts").first
    address = figure.evaluate("link => link.href")
    figure.tap()
    page.wait_for_url(address)
    assert page.evaluate("document.images[0].naturalWidth") > 1000


@pytest.mark.parametrize("width", [390, 800])
def test_a_scrolled_table_keeps_the_names_of_its_rows(browser, index, width):
    page = opened(browser, index, width)
    section = page.locator("section", has_text="summary.csv").last
    section.get_by_text("Show the table").click()
    table = section.locator(".table")
    table.locator(".pinned").first.wait_for()
    table.locator("tr").nth(1).scroll_into_view_if_needed()
    assert table.evaluate("box => (box.scrollLeft = box.scrollWidth, box.scrollLeft)") > 100
    cells = table.locator("tr").nth(1).locator("td")
    in_view = cells.evaluate_all("""cells => cells.filter(cell => {
        const {x, y, width, height} = cell.getBoundingClientRect();
        return document.elementFromPoint(x + width / 2, y + height / 2) == cell;
    }).map(cell => cell.innerText)""")
    assert in_view[:2] == ["static", "0"]
    assert len(in_view) > 2


def test_the_first_screen_has_the_finding_and_the_main_figure(browser, index):
    for width in (390, 1280):
        page = opened(browser, index, width)
        finding, figure = (
            page.locator(one).first.bounding_box() for one in (".finding", "#s1 a:visible")
        )
        assert finding["y"] < figure["y"] < 600


def test_a_table_says_that_it_scrolls_and_prints_whole(browser, index):
    page = opened(browser, index, 390)
    section = page.locator("section", has_text="summary.csv").last
    assert not section.locator(".table").is_visible()
    section.get_by_text("Show the table").click()
    section.get_by_text("This table scrolls sideways").wait_for()
    page = opened(browser, index, 700)
    page.emulate_media(media="print")
    page.evaluate("onbeforeprint()")
    boxes = [table.bounding_box() for table in page.locator("table").all()]
    assert all(box and box["x"] + box["width"] <= 700 for box in boxes)
