import numpy as np
import pytest
import xarray as xr

from analysis.report.comparison import compare
from schelling.model import PARAMETERS


def made_up(crossing=0.51, seeds=40, **changes):
    """Static runs at the paper's settings, whose curve crosses 0.9 at a known α."""
    fixed = {name: own.default for name, own in PARAMETERS.items() if own.default is not None}
    alpha = np.arange(11) / 10
    utility = 0.9 + 0.1 * (alpha[:, None] - crossing) + np.resize([-0.001, 0.001], seeds)
    coords = fixed | {"policy": "static", "alpha": alpha, "seed": range(seeds)} | changes
    data = xr.Dataset({"utility": (("alpha", "seed"), utility)}, coords)
    return data.assign(done=data.utility > 0)


def verdicts(data):
    return compare([data]).set_index("quantity").verdict


def test_verdicts_follow_the_numbers():
    assert verdicts(made_up())["critical ᾱ, static"] == "agrees"
    assert verdicts(made_up(0.55))["critical ᾱ, static"] == "differs"
    assert verdicts(made_up(seeds=1))["critical ᾱ, static"] == "too few seeds to judge"
    assert verdicts(made_up(0.81))["final U/N, static, ᾱ = 0.5"] == "typical: 40 of 40 runs match"
    assert verdicts(made_up())["final U/N, static, ᾱ = 0.5"] == "differs: 0 of 40 runs match"


@pytest.mark.parametrize(
    "change",
    [
        {"temperature": 0.02},
        {"density": 0.2},
        {"steps": 80},
        {"alpha_levels": 3},
        {"city": "a.csv"},
    ],
    ids=str,
)
def test_the_paper_is_quoted_only_at_its_own_settings(change):
    assert verdicts(made_up(**change)).empty


def test_forty_steps_are_the_papers_however_they_are_given():
    assert verdicts(made_up(steps=40)).equals(verdicts(made_up()))
