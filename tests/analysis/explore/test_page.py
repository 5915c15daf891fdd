"""The explorer's page without a browser. test_server.py has one."""

import html
import re
import shlex

import numpy as np
import pytest
from bokeh.document import Document
from bokeh.models import Slider

from analysis import clustering, segregation
from analysis.explore.controls import SharedControls, setting_of
from analysis.explore.examples import EXAMPLES, Example
from analysis.explore.page import Page
from analysis.explore.terms import TERMS
from runners.sweep import main
from schelling import Model, simulate
from schelling.cost import COSTS
from tests.commands import load

# Something other than its first value for every control. Five steps keep the runs short.
EVERYTHING = {"density": 0.45, "groups": 3, "start": "packed", "unequal": [0], "group_share": 0.2}
EVERYTHING |= {"move_rate": 1, "temperature": 0, "seed": str(2**53 + 1), "utility_of": "share"}
EVERYTHING |= {"utility_shape": "tent", "wanted": 0.6, "differs": [0], "first_wanted": 0.1 * 3}
EVERYTHING |= {"blocks": "100", "steps": "5", "moving_cost": 0.02, "turnover": 0.3, "nearby": 0}
for city, policy in [("A", "triangle"), ("B", "threshold")]:
    tax = {"policy": policy, "alpha": 0.1 * 7, "alpha_center": 0.6, "tax_start": "1"}
    tax |= {"tax_end": "3", "subsidy": 1.5, "has_quota": [0], "quota": 0.2}
    EVERYTHING |= {f"{city}.{name}": value for name, value in tax.items()}


@pytest.fixture(scope="module")
def one_page():
    return Page(Document())


@pytest.fixture
def page(one_page):
    """With its first settings, but for a run of eight steps."""
    one_page.set_up(Example("", "", {"move_rate": 0.5}))
    one_page.run()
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
@pytest.mark.slow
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
        for name in dict.fromkeys(["utility", "relocated", "mean_paid", "mean_received", *COSTS]):
            assert f'id="{name}-{city}">{run[name].item():.3f}<' in page.results.text
        if groups > 1:
            apart = segregation(run, history=True).group_dissimilarity.values
            np.testing.assert_allclose(apart, page.dissimilarity.source.data[city], rtol=1e-12)
            assert f'"group_dissimilarity-{city}">{apart[-1]:.3f}<' in page.results.text
            assert f'"moran-{city}">{clustering(run).moran[0]:.3f}<' in page.results.text


def test_every_control_reaches_the_model(page):
    change(page, EVERYTHING)
    assert page.shared.values()["nearby"] == 0
    controls(page)["nearby"].value = 0.17  # not run, since a quick test must not compile its loop
    assert page.shared.values()["nearby"] == 0.17
    shared = {"density": 0.45, "groups": 3, "start_density": 0.48, "group_share": 0.2}
    shared |= {"move_rate": 1, "temperature": 0, "utility_of": "share", "utility_shape": "tent"}
    shared |= {"wanted": 0.6, "first_wanted": 0.3, "blocks": 100, "capacity": 25, "steps": 5}
    shared |= {"moving_cost": 0.02, "turnover": 0.3, "subsidy": 1.5, "quota": 0.2}
    shared |= {"alpha": 0.7, "alpha_center": 0.6, "tax_start": 1, "tax_end": 3}
    assert page.scene.models == tuple(Model(policy=p, **shared) for p in ("triangle", "threshold"))


@pytest.mark.slow
def test_no_control_changes_another(page):
    change(page, EVERYTHING)
    assert settings(page) == EVERYTHING
    models = page.scene.models
    for widget, first_value in page.first_values.items():
        for value in (first_value, EVERYTHING[widget.name]):
            setattr(widget, setting_of(widget), value)
            if widget.name in ("groups", "unequal", "differs", "steps", "A.policy", "A.has_quota"):
                page.run()  # these change what the page shows of the others
            assert settings(page) == EVERYTHING | {widget.name: value}
    assert page.scene.models == models


def test_a_window_and_a_chosen_step_outlast_a_shorter_run(page):
    change(page, {"B.tax_start": "5", "B.tax_end": "7", "time": 6})
    before = page.scene.models, page.results.text
    change(page, {"move_rate": 1})
    assert page.time.value == 4
    assert re.findall(r"City (.)'s policy never acts", page.notices.text) == ["B"]
    assert "City B: no policy" in page.headings[1].text
    change(page, {"move_rate": 0.5})
    assert (page.scene.models, page.results.text) == before
    assert page.time.value == 6 and "never acts" not in page.notices.text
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
    assert "all blocks are alike" in page.notices.text


def test_a_map_shows_the_chosen_step(page):
    change(page, {"B.tax_start": "2", "B.tax_end": "7", "time": 5})
    run = simulate(Model(move_rate=0.5, tax_start=2, tax_end=7))
    shown = page.maps[1].source.data
    np.testing.assert_array_equal(shown["density"], run.residents_history[5] / 100)
    np.testing.assert_array_equal(shown["alpha"], run.alpha_history[5])


@pytest.mark.parametrize("side", [10, 5])
def test_a_map_has_a_cell_in_its_block_for_each_resident_of_each_group(page, side):
    change(page, {"groups": 3, "time": 5, "blocks": str(side**2)})
    model = Model(move_rate=0.5, groups=3, blocks=side**2, capacity=2500 // side**2)
    counts = simulate(model).group_residents_history[5]
    x, y = page.maps[1].x, page.maps[1].y
    touching = np.maximum(abs(x - x[:, None]), abs(y - y[:, None])) == 1
    assert np.argwhere(np.triu(touching)).tolist() == sorted(map(list, model.adjacent))
    cells = page.maps[1].cells.data
    block = cells["x"].astype(int) + side * (side - cells["y"]).astype(int)
    for group in range(3):
        drawn = np.bincount(block[cells["group"] == group], minlength=side**2)
        np.testing.assert_array_equal(drawn, counts[:, group])
    assert len(set(zip(cells["x"], cells["y"], strict=True))) == 2500
    assert page.maps[1].by_group.visible and page.dissimilarity.plot.visible
    change(page, {"groups": 1})
    assert not (page.maps[1].by_group.visible or page.dissimilarity.plot.visible)
    assert "group" not in page.command.text + page.results.text


def set_up(page, word):
    change(page, EVERYTHING | {"time": 2})
    page.set_up(next(example for example in EXAMPLES if word in example.label))
    page.run()
    assert "seeds=[0]" in page.scene.command and page.time.value == page.scene.steps
    assert "City A: no policy" in page.headings[0].text
    return page.scene


def if_they_stay(page):
    return map(float, re.search(r"at (\S+) in A and (\S+) in B\.", page.story.text).groups())


def test_the_opening_scene_has_a_button_and_its_tax_does_less_with_a_moving_cost(page):
    scene = set_up(page, "Opening")
    assert scene.models == (Model(policy="static", alpha=0), Model())
    assert settings(page) == {widget.name: first for widget, first in page.first_values.items()}
    _, with_cost = if_they_stay(page)
    assert with_cost == round(simulate(Model(moving_cost=0.1)).utility, 2) < 0.8
    assert scene.utility[0, -1] < 0.8 < 0.9 < scene.utility[1, -1]
    change(page, {"seed": "1"})
    assert "your own settings" in page.story.text


FULL = {"groups": 2, "density": 0.9}
THRESHOLD = FULL | {"utility_of": "share", "utility_shape": "step", "wanted": 0.4}
DISTRICTS = THRESHOLD | {"blocks": 100, "capacity": 25, "nearby": 0.17, "steps": 100}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("word", "shared", "tax"),
    [
        ("Two groups", FULL, {"alpha": 0.3}),
        ("tipping", THRESHOLD | {"steps": 160}, {"policy": "static", "alpha": 0.05}),
        ("Districts", DISTRICTS, {"policy": "static", "alpha": 0.05}),
    ],
)
def test_an_example_sorts_the_untaxed_city_far_less_if_residents_stay(page, word, shared, tax):
    scene = set_up(page, word)
    assert scene.models == (Model(policy="static", alpha=0, **shared), Model(**shared, **tax))
    apart, mixed = scene.dissimilarity[:, -1]
    assert mixed < 0.25 < 0.6 < apart
    assert next(if_they_stay(page)) < apart / 2
    moran = float(re.search(r'"moran-A">(\S+?)<', page.results.text)[1])
    assert moran > 0.6 if word == "Districts" else abs(moran) < 0.3


@pytest.mark.slow
def test_the_subsidy_cures_the_sorted_city_and_half_of_it_costs_more(page):
    cured = set_up(page, "subsidy")
    assert cured.dissimilarity[1, -1] < 0.05 < 0.9 < cured.dissimilarity[0].min()
    assert "City B: a subsidy" in page.headings[1].text
    assert "no tax" not in dict(page.policies[1].tax.options).values()
    change(page, {"B.subsidy": 3})
    assert page.scene.dissimilarity[1, -1] > 0.25
    assert page.scene.runs[1].mean_tax_bill > cured.runs[1].mean_tax_bill
    change(page, {"B.subsidy": 0, "B.has_quota": [0]})
    assert "City B's quota only bars moves" in page.notices.text
    change(page, {"turnover": 1})
    assert page.scene.dissimilarity[1, -1] < 0.2 and "quota" not in page.notices.text


@pytest.mark.slow
def test_a_city_in_mid_run_is_said_not_to_have_settled(page):
    set_up(page, "tipping")
    assert "settled" not in page.notices.text + page.headings[0].text
    assert "Content residents keep moving" in page.notices.text
    change(page, {"steps": ""})
    assert re.findall(r"City (.) has not settled by step 40", page.notices.text) == ["A"]
    assert "Not settled" in page.headings[0].text


def test_the_axes_show_the_whole_range(page):
    change(page, {"groups": 2, "density": 0.9, "start": "packed", "moving_cost": 1})
    for history in (page.utility, page.dissimilarity):
        assert history.values.start <= 0 and history.values.end >= 1


def test_each_control_is_explained_and_the_threshold_tax_has_a_top_rate(page):
    for widget in page.first_values:
        assert setting_of(widget) == "active" or widget.html_attributes["title"] in TERMS.values()
    change(page, {"B.policy": "threshold"})
    assert page.policies[1].alpha.title == "Top tax rate ᾱ"


@pytest.mark.parametrize("blocks", ["25", "100"])
@pytest.mark.parametrize("groups", [1, 5])
def test_a_slider_stops_at_values_that_are_allowed(page, blocks, groups):
    change(page, {"blocks": blocks, "groups": groups, "start": "packed", "B.has_quota": [0]})
    for widget in (widget for widget in page.first_values if isinstance(widget, Slider)):
        for value in (widget.start, widget.end, widget.value):
            widget.value = value
            Model(**page.shared.values(), **page.policies[1].values())


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        *(
            ({"B.tax_end": text}, f"City B: “Stops at step” cannot be “{html.escape(text)}”")
            for text in ("2,5", "10-20", "2.5", "<b>")
        ),
        ({"steps": "0"}, "from 1 to 1000, or leave it empty"),
        *(({"seed": text}, "“Seed” cannot be") for text in ("", "-1", "1.5", "²", str(2**63))),
        (
            {"groups": 2, "unequal": [0], "group_share": 0.01, "density": 0.01},
            "share” leaves a group with no resident",
        ),
    ],
)
def test_a_refused_setting_dims_the_last_picture(page, bad, message):
    before, good = (page.results.text, page.command.text), settings(page)
    change(page, bad)
    assert message in page.refusal.text and "model." not in page.refusal.text
    assert (page.results.text, page.command.text) == before
    assert {output.styles["opacity"] for output in page.outputs} == {"0.3"}
    change(page, good)
    assert not page.refusal.text
    assert {output.styles["opacity"] for output in page.outputs} == {"1"}
