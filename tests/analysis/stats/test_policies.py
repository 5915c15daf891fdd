"""Each model beside its twin with no policy, against runs made one at a time."""

import numpy as np
import pytest

import analysis
from analysis.stats import policies
from schelling import City, Model, simulate
from tests.commands import TINY
from tests.stores import fill

pytestmark = pytest.mark.slow
CITY = {"groups": 2, "density": 0.7, "utility_of": "share", "move_rate": 0.5, "turnover": 0.5}


def opened(store, points=None, **model):
    fill(store, settings={"points": points}, **CITY | model)
    return analysis.open_store(store, lazy=False).load()


def assert_compared(found, policy, **shared):
    run, twin = (
        simulate(Model(**TINY | CITY | shared | p), seed=1) for p in (policy, {"alpha": 0})
    )
    indices = analysis.segregation(twin, history=True).group_dissimilarity
    expected = {
        "gain": run.utility - twin.utility,
        "group_gain": run.group_utility - twin.group_utility,
        "group_paid": run.group_paid,
        "group_received": run.group_received,
        "outlay": run.mean_received - run.mean_paid,
        "relocated": run.relocated,
        "mixing": indices[-1] - analysis.segregation(run).group_dissimilarity,
        "drift": indices[-1] - indices[0],
    }
    assert expected["gain"] != 0
    for name, value in expected.items():
        np.testing.assert_allclose(found[name].sel(seed=1), value, err_msg=name)


def test_twins_along_axes(store):
    data = opened(store, alpha=[0, 0.5], subsidy=[0, 3], wanted=[0.3, 0.8])
    found = policies.compared(data)
    policy = {"alpha": 0.5, "subsidy": 3}
    assert_compared(found.sel(policy).sel(wanted=0.8), policy, wanted=0.8)
    assert_compared(found.sel(alpha=0, subsidy=3, wanted=0.3), policy | {"alpha": 0}, wanted=0.3)
    assert_compared(policies.compared(data.sel(wanted=0.8)).sel(policy), policy, wanted=0.8)
    assert (found.gain.sel(alpha=0, subsidy=0) == 0).all()
    assert policies.compared(data.sel(policy)).gain.isnull().all()


def test_twins_among_points_and_one_that_is_missing(store):
    points = [{"quota": 0}, {"first_wanted": 0.8, "quota": 0}, {"policy": "static"}]
    data = opened(store, points, alpha=0, liking=[0, -1])
    found = policies.compared(data)
    assert_compared(found.sel(point=0, liking=-1), {"alpha": 0, "quota": 0}, liking=-1)
    assert found.gain.sel(point=1).isnull().all()
    data["done"].loc[{"point": 2, "seed": 0}] = False
    assert policies.compared(data).gain.sel(point=0, liking=0).notnull().values.tolist() == [0, 1]


def test_what_counts_as_a_policy(store):
    points = [{}, {"alpha_final": 0.2}, {"subsidy": 1}, {"quota": 0}, {"alpha": 1, "tax_end": 0}]
    found = policies.levers(opened(store, points, alpha=0))
    assert [np.flatnonzero(found[name]).tolist() for name in found] == [[1], [2], [3]]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"subsidy": [0, 2]}, ["default tax of 0.1 acts beside the subsidy"]),
        ({"subsidy": 2, "alpha": [0, 0.1]}, []),
        ({"quota": 0.1, "alpha": 0, "turnover": 0, "moving_cost": 0.1}, ["only bars moves"]),
        ({"utility_shape": "step"}, ["content residents keep moving"]),
        ({"utility_shape": "step", "moving_cost": [0, 0.1]}, []),
    ],
)
def test_notices(store, model, words):
    notices = policies.notices(opened(store, **model))
    assert all(word in notice for word, notice in zip(words, notices, strict=True))


def test_an_older_store_has_gains_but_no_payments(store):
    data = opened(store, alpha=[0, 0.5]).drop_vars(["mean_paid", "group_paid"])
    found = policies.compared(data)
    assert [name for name in found if not found[name].count()] == ["outlay", "group_paid"]


def test_a_citys_start_is_known_without_histories(store):
    city = City(groups={"old": [3, 1], "young": [1, 3]})
    fill(store, settings={"record": "final"}, city=city, vacancy=0.2)
    assert (policies.start_dissimilarity(analysis.open_store(store)) == 0.5).all()
