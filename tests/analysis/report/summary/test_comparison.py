import json
import re

import numpy as np
import pytest
import xarray as xr

from analysis.paper import write_paper
from analysis.report.summary.comparison import compare
from schelling import SettingError
from schelling.model import PARAMETERS
from tests.stores import fill


def made_up(crossing=0.51, seeds=40, **changes):
    """Static runs at the paper's settings, whose curve crosses 0.9 at a known α."""
    fixed = {name: p.default for name, p in PARAMETERS.items() if p.default is not None}
    alpha = np.arange(11) / 10
    utility = 0.9 + 0.1 * (alpha[:, None] - crossing) + np.resize([-0.001, 0.001], seeds)
    coords = fixed | {"policy": "static", "alpha": alpha, "seed": range(seeds)} | changes
    data = xr.Dataset({"utility": (("alpha", "seed"), utility)}, coords)
    return data.assign(done=data.utility > 0)


def verdicts(data):
    return compare([data]).set_index("quantity").verdict


def test_verdicts_follow_the_numbers():
    assert verdicts(made_up())["critical ᾱ, static"] == "agrees"
    assert verdicts(made_up(0.55))["critical ᾱ, static"] == "agrees"  # 0.51 lies in 0.5 to 0.6
    assert verdicts(made_up(0.65))["critical ᾱ, static"] == "differs"
    assert verdicts(made_up(seeds=1))["critical ᾱ, static"] == "too few seeds to judge"
    assert verdicts(made_up(0.81))["final U/N, static, ᾱ = 0.5"] == "typical: 40 of 40 runs match"
    assert verdicts(made_up())["final U/N, static, ᾱ = 0.5"] == "differs: 0 of 40 runs match"


@pytest.mark.parametrize("name", sorted(PARAMETERS.keys() - {"policy", "alpha"}))
def test_the_paper_is_quoted_only_if_every_parameter_has_its_value(name):
    other = "other" if PARAMETERS[name].domain.numeric is None else 0.77
    assert verdicts(made_up(**{name: other})).empty


def both_policies(**changes):
    static, dynamic = made_up(0.55, **changes), made_up(0.15, policy="dynamic", **changes)
    return xr.concat([static, dynamic], "policy", coords="minimal", compat="override")


def test_the_comparison_is_of_utility_whatever_the_boundarys_measure():
    boundary = {"measure": "largest_density", "threshold": 0.6, "direction": "falling"}
    provenance = json.dumps({"invocations": [{"settings": {"boundary": boundary}}]})
    both = both_policies()
    assert compare([both.assign_attrs(provenance=provenance)]).equals(compare([both]))


def test_forty_steps_are_the_papers_however_they_are_given():
    assert verdicts(made_up(steps=40)).equals(verdicts(made_up()))


def test_the_papers_trials_may_be_given_per_cell_and_an_old_store_has_no_window():
    expected = verdicts(made_up())
    assert verdicts(made_up(trials_per_cell=20).drop_vars("trials")).equals(expected)
    assert verdicts(made_up().drop_vars("tax_start")).equals(expected)


def test_only_the_papers_point_is_compared():
    points = [made_up(0.7, density=0.2), made_up(0.7, tax_start=5), made_up()]
    data = xr.concat(points, "point", coords=["density", "tax_start"], compat="override")
    assert verdicts(data).equals(verdicts(made_up()))
    assert verdicts(data.isel(point=[0, 1])).empty


def test_a_difference_that_three_seeds_could_show_is_called_that():
    data = made_up(0.49, seeds=400)
    data["utility"] = data.utility + xr.DataArray(np.resize([-0.002, 0.002], 400), dims="seed")
    row = compare([data]).set_index("quantity").loc["critical ᾱ, static"]
    assert row.verdict == "differs, but within the scatter of three seeds"
    of_three, of_ten = map(int, re.findall(r"by (\d+) of 2,000", row.spread))
    assert of_three == pytest.approx(2000 / 2**3, abs=50)  # all three seeds are lucky ones
    assert of_ten == pytest.approx(2000 * 56 / 2**10, abs=35)  # at least eight are


@pytest.mark.parametrize(
    ("rises", "effect", "step"),
    [
        ({0.3: 0.03}, "agrees", "agrees"),
        ({0.3: 0.0251, 0.8: 0.025}, "borderline", "no step stands out there"),
        ({0.3: 0.01, 0.8: 0.1}, "differs", "no step stands out there"),
        ({}, "agrees", "no step stands out there"),
    ],
)
def test_a_step_in_fig_7_must_stand_out_from_the_noise(rises, effect, step):
    rates = np.arange(1, 11) / 10
    curve = 0.8 + np.cumsum([rises.get(rate, 0) for rate in rates])
    noise = np.random.default_rng(0).normal(0, 0.005, (10, 40))
    noise -= noise.mean(axis=1, keepdims=True)
    data = made_up(density=0.2).sel(alpha=0.5).drop_vars("move_rate").expand_dims(move_rate=rates)
    data["utility"] = data.utility.copy(data=curve[:, None] + noise)
    assert verdicts(data).tolist() == [effect, step]
    assert set(verdicts(data.isel(seed=[0, 1]))) == {"too few seeds to judge"}


def test_the_page_on_the_paper_refuses_other_preferences(here):
    fill(
        "phase.zarr",
        seeds=1,
        blocks=25,
        capacity=100,
        trials=50_000,
        steps=None,
        temperature=0.01,
        wanted=0.4,
    )
    with pytest.raises(SettingError, match=r"model\.wanted is not the paper's"):
        write_paper(here)
