"""The explorer's page without a browser. tests/faults/test_explorer.py has one."""

import html
import re
import shlex

import numpy as np
import pytest
from bokeh.document import Document

from analysis import segregation
from analysis.explore.page import Page
from runners.sweep import main
from schelling import Model, simulate
from schelling.cost import COSTS
from tests.commands import load


@pytest.fixture
def page():
    return Page(Document())


def change(page, values):
    layout = page.layout()
    for name, value in values.items():
        layout.select_one({"name": name}).value = value
    page.run()


def test_the_command_on_the_screen_repeats_both_cities(page, here, client):
    cluster = ["cluster=remote", f"cluster.address={client.scheduler.address}", "report=false"]
    taxes = {"A.alpha": 0.1 * 7, "A.window": (1, 3), "B.policy": "threshold", "B.alpha_center": 0.6}
    groups = {"density": 0.45, "temperature": 0, "groups": 3, "group_share": 0.2}
    for values in (taxes | {"move_rate": 0.8, "seed": 7}, groups):
        change(page, values)
        text = html.unescape(re.search("<pre>(.*)</pre>", page.command.text)[1])
        assert re.fullmatch(r"""([\w=.-]+ |"[^"'$`%!\\]+" )+""", text + " ")  # for any shell
        command = shlex.split(text)
        assert command[:3] == ["python", "-m", "runners.sweep"]
        assert main([*command[3:], *cluster]) == 0
        stored = load(f"results/{command[3].removeprefix('name=')}.zarr").sel(seed=7)
        for point, city in enumerate("AB"):
            run = stored.isel(point=point)
            np.testing.assert_array_equal(run.utility_history, page.utility.source.data[city])
            for name in ("utility", *COSTS):
                assert f'id="{name}-{city}">{run[name].item():.3f}<' in page.results.text
    apart = segregation(stored, history=True).group_dissimilarity
    for point, city in enumerate("AB"):
        np.testing.assert_allclose(apart[point], page.dissimilarity.source.data[city], rtol=1e-12)
        assert f'"group_dissimilarity-{city}">{apart[point, -1].item():.3f}<' in page.results.text


def test_a_map_shows_the_chosen_step(page):
    change(page, {"B.window": (2, 9), "time": 5})
    run = simulate(Model(tax_start=2, tax_end=9))
    shown = page.maps[1].source.data
    np.testing.assert_array_equal(shown["density"], run.residents_history[5] / 100)
    np.testing.assert_array_equal(shown["alpha"], run.alpha_history[5])


def test_a_map_has_a_cell_in_its_block_for_each_resident_of_each_group(page):
    change(page, {"move_rate": 0.5, "groups": 3, "time": 5})
    counts = simulate(Model(move_rate=0.5, groups=3)).group_residents_history[5]
    cells = page.maps[1].cells.data
    block = cells["x"].astype(int) + 5 * (5 - cells["y"]).astype(int)
    for group in range(3):
        drawn = np.bincount(block[cells["group"] == group], minlength=25)
        np.testing.assert_array_equal(drawn, counts[:, group])
    assert len(set(zip(cells["x"], cells["y"], strict=True))) == 2500
    assert page.maps[1].by_group.visible and page.dissimilarity.plot.visible
    change(page, {"groups": 1})
    assert not (page.maps[1].by_group.visible or page.dissimilarity.plot.visible)
    assert "group" not in page.command.text + page.results.text


def test_one_click_sets_up_the_full_city_from_any_settings(page):
    taxes = {"A.policy": "threshold", "B.window": (1, 3), "B.alpha_center": 0.7, "time": 2}
    change(page, taxes | {"groups": 2, "group_share": 0.1, "move_rate": 0.5, "temperature": 0.1})
    page.set_up_segregation()
    page.run()
    full = {"groups": 2, "density": 0.9}
    assert page.scene.models == (Model(policy="static", alpha=0, **full), Model(alpha=0.3, **full))
    assert page.time.value == 40


def test_an_endless_tax_and_the_last_step_follow_the_length_of_the_run(page):
    change(page, {"B.window": (2, 9), "move_rate": 0.05})
    assert [tax.window.value for tax in page.taxes] == [(0, 80), (2, 9)]
    assert [model.tax_end for model in page.scene.models] == [None, 9]
    assert page.time.value == 80


@pytest.mark.parametrize(
    ("name", "bad", "good"), [("density", 1, 0.3), ("move_rate", 0, 0.1), ("seed", None, 0)]
)
def test_a_refused_setting_keeps_the_last_picture(page, name, bad, good):
    before = page.results.text, page.command.text
    change(page, {name: bad})
    assert f"{name}={bad} is not allowed" in page.message.text
    assert (page.results.text, page.command.text) == before
    change(page, {name: good})
    assert not page.message.text
