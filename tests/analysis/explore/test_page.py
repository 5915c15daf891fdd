"""The explorer's page without a browser. test_server.py has one."""

import html
import re
import shlex

import numpy as np
import pytest
from bokeh.document import Document

from analysis import segregation
from analysis.explore.controls import SharedControls, setting_of
from analysis.explore.page import EXAMPLES, Page
from runners.sweep import main
from schelling import Model, simulate
from schelling.cost import COSTS
from tests.commands import load

# Something other than its first value for every control. Four steps keep the runs short.
EVERYTHING = {"density": 0.45, "groups": 3, "start": "packed", "unequal": [0], "group_share": 0.2}
EVERYTHING |= {"move_rate": 1, "temperature": 0, "seed": str(2**53 + 1), "utility_of": "share"}
EVERYTHING |= {"utility_shape": "tent", "wanted": 0.6, "differs": [0], "first_wanted": 0.1 * 3}
for city, policy in [("A", "triangle"), ("B", "threshold")]:
    tax = {"policy": policy, "alpha": 0.1 * 7, "alpha_center": 0.6, "tax_start": 1, "tax_end": 3}
    EVERYTHING |= {f"{city}.{name}": value for name, value in tax.items()}


@pytest.fixture(scope="module")
def one_page():
    return Page(Document())


@pytest.fixture
def page(one_page):
    """With its first settings, but for a run of eight steps."""
    one_page.set_up({"move_rate": 0.5})
    change(one_page, {"seed": "0"})
    return one_page


def controls(page):
    return {widget.name: widget for widget in [*page.first_values, page.time]}


def change(page, values):
    for name, value in values.items():
        widget = controls(page)[name]
        setattr(widget, setting_of(widget), value)
    page.run()


def settings(page):
    return {widget.name: getattr(widget, setting_of(widget)) for widget in page.first_values}


@pytest.mark.parametrize("groups", [1, 3])
def test_the_command_on_the_screen_repeats_both_cities(page, here, client, groups):
    change(page, EVERYTHING | ({"groups": 1, "utility_of": "density"} if groups == 1 else {}))
    text = html.unescape(re.search(">(python .*)</textarea>", page.command.text)[1])
    assert re.fullmatch(r"""([\w=.-]+ |"[^"'$`%!\\]+" )+""", text + " ")  # for any shell
    command = shlex.split(text)
    assert command[:3] == ["python", "-m", "runners.sweep"]
    cluster = ["cluster=remote", f"cluster.address={client.scheduler.address}", "report=false"]
    assert main([*command[3:], *cluster]) == 0
    stored = load(f"results/{command[3].removeprefix('name=')}.zarr")
    assert stored.seed.values.tolist() == [2**53 + 1]
    for point, city in enumerate("AB"):
        run = stored.isel(point=point, seed=0)
        np.testing.assert_array_equal(run.utility_history, page.utility.source.data[city])
        for name in ("utility", *COSTS):
            assert f'id="{name}-{city}">{run[name].item():.3f}<' in page.results.text
        if groups > 1:
            apart = segregation(run, history=True).group_dissimilarity.values
            np.testing.assert_allclose(apart, page.dissimilarity.source.data[city], rtol=1e-12)
            assert f'"group_dissimilarity-{city}">{apart[-1]:.3f}<' in page.results.text


def test_every_control_reaches_the_model(page):
    change(page, EVERYTHING)
    shared = {"density": 0.45, "groups": 3, "start_density": 0.45, "group_share": 0.2}
    shared |= {"move_rate": 1, "temperature": 0, "utility_of": "share", "utility_shape": "tent"}
    shared |= {"wanted": 0.6, "first_wanted": 0.3}
    shared |= {"alpha": 0.7, "alpha_center": 0.6, "tax_start": 1, "tax_end": 3}
    assert page.scene.models == tuple(Model(policy=p, **shared) for p in ("triangle", "threshold"))


def test_no_control_changes_another(page):
    change(page, EVERYTHING)
    assert settings(page) == EVERYTHING
    models = page.scene.models
    for widget, first_value in page.first_values.items():
        for value in (first_value, EVERYTHING[widget.name]):
            setattr(widget, setting_of(widget), value)
            if widget.name in ("groups", "unequal", "differs", "move_rate", "A.policy"):
                page.run()  # these change what the page shows of the others
            assert settings(page) == EVERYTHING | {widget.name: value}
    assert page.scene.models == models


def test_a_window_and_a_chosen_step_outlast_a_shorter_run(page):
    change(page, {"B.tax_start": 5, "B.tax_end": 7, "time": 6})
    before = page.scene.models, page.results.text
    change(page, {"move_rate": 1})
    assert page.time.value == 4
    assert "City B is never taxed" in page.message.text and "City A" not in page.message.text
    change(page, {"move_rate": 0.5})
    assert (page.scene.models, page.results.text) == before
    assert not page.message.text
    change(page, {"time": 8, "move_rate": 0.4})
    assert page.time.value == 10  # the last step stays the last


@pytest.mark.parametrize(
    ("groups", "density", "start", "label"),
    [(1, 0.3, 0.75, "crowded"), (1, 0.8, 0.8, "crowded"), (2, 0.3, 0.3, "sorted")],
)
def test_the_second_start_is_crowded_or_sorted(groups, density, start, label):
    shared = SharedControls()
    shared.groups.value, shared.density.value, shared.start.value = groups, density, "packed"
    shared.show_what_applies()
    assert shared.values()["start_density"] == start
    assert dict(shared.start.options)["packed"] == label


def test_each_groups_curve_is_its_own_utility(page):
    wishes = {"utility_shape": "step", "wanted": 0.4, "differs": [0], "first_wanted": 0.7}
    change(page, wishes | {"groups": 3})
    drawn = page.curves.source.data
    steps_up_at = [x[u == 1][0] for x, u in zip(drawn["x"], drawn["u"], strict=True)]
    assert steps_up_at == pytest.approx([0.7, 0.4])
    assert drawn["group"] == ["group 0", "the others"]
    change(page, {"groups": 1, "utility_of": "share"})
    assert page.scene.models[0].first_wanted is None  # its slider is hidden
    assert "all blocks are alike" in page.message.text


def test_a_map_shows_the_chosen_step(page):
    change(page, {"B.tax_start": 2, "B.tax_end": 7, "time": 5})
    run = simulate(Model(move_rate=0.5, tax_start=2, tax_end=7))
    shown = page.maps[1].source.data
    np.testing.assert_array_equal(shown["density"], run.residents_history[5] / 100)
    np.testing.assert_array_equal(shown["alpha"], run.alpha_history[5])


def test_a_map_has_a_cell_in_its_block_for_each_resident_of_each_group(page):
    change(page, {"groups": 3, "time": 5})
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


def test_one_click_sets_up_an_example_from_any_settings(page):
    full = {"groups": 2, "density": 0.9}
    tipping = full | {"utility_of": "share", "utility_shape": "step", "wanted": 0.4}
    expected = [(full, {"alpha": 0.3}), (tipping, {"policy": "static", "alpha": 0.05})]
    for example, (shared, tax) in zip(EXAMPLES.values(), expected, strict=True):
        change(page, EVERYTHING | {"time": 2, "seed": "1"})
        page.set_up(example)
        page.run()
        untaxed = Model(policy="static", alpha=0, **shared)
        assert page.scene.models == (untaxed, Model(**shared, **tax))
        assert (page.time.value, page.shared.seed()) == (40, 1)
        apart, mixed = page.scene.dissimilarity[:, -1]
        assert mixed < 0.25 < 0.4 < apart


@pytest.mark.parametrize(
    ("name", "bad", "message"),
    [
        ("density", 1, "density=1 is not allowed"),
        ("move_rate", 0, "move_rate=0 is not allowed"),
        ("A.tax_end", 2.5, "tax_end=2.5 is not allowed"),
        ("seed", str(2**63), f"seed={2**63} is not allowed"),
        *(("seed", text, "Type a whole number") for text in ("", "-1", "1.5", "²")),
    ],
)
def test_a_refused_setting_keeps_the_last_picture(page, name, bad, message):
    before, good = (page.results.text, page.command.text), settings(page)[name]
    change(page, {name: bad})
    assert message in page.message.text
    assert (page.results.text, page.command.text) == before
    change(page, {name: good})
    assert not page.message.text
