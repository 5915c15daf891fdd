import hashlib
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest

import schelling
from schelling import City, Model, SettingError, simulate
from schelling.engines import STREAMS

SMALL = Model(blocks=6, capacity=20, density=0.8, trials=500, steps=4, temperature=0.05, groups=2)
COUNTS = {"a": (3, 0, 1), "b": (1, 6, 0)}
TOWN = City((4, 9, 2), groups=COUNTS)


@pytest.mark.parametrize(
    ("groups", "share", "sizes"),
    [(1, 0.2, (50,)), (3, None, (17, 17, 16)), (2, 0.29, (15, 35)), (4, 0.1, (5, 15, 15, 15))],
)
def test_the_groups_sizes(groups, share, sizes):
    assert Model(blocks=1, density=0.5, groups=groups, group_share=share).group_sizes == sizes


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"groups": 21}, "from 1 to 20"),
        ({"groups": 2, "group_share": 1}, r"in \(0, 1\)"),
        ({"groups": 2, "group_share": 1e-4}, "every group needs a resident"),
        ({"groups": 3, "group_share": 0.999}, "every group needs a resident"),
        ({"groups": 4, "blocks": 1, "capacity": 10}, "every group needs a resident"),
        ({"groups": 2, "blocks": 500_001, "capacity": 2}, "limit of 1,000,000"),
    ],
)
def test_impossible_groups_are_refused(settings, message):
    with pytest.raises(SettingError, match=message):
        Model(**settings)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"groups": {"a": (3, 1), "b": (2, 1)}, "names": "xy"}, "5 residents in block 'x', of 4"),
        ({"groups": {"a": (1, 1), "b": (1, 1)}, "residents": (2, 3)}, "not the sum"),
        ({"groups": {"a": (1, 1), "b": (0, 0)}}, "'b' has no resident"),
        ({"groups": {"a": (1, 1), "b": (1,)}}, "one count for each block"),
        ({"groups": {"a": 1, "b": 2}}, "one count for each block"),
        ({"groups": {"a": (1, 0.5), "b": (1, 1)}}, "whole number"),
        ({"groups": {1: (1, 0), "1": (1, 1)}}, "Two groups"),
        ({"groups": [(1, 0), (1, 1)]}, "must map each name"),
        ({"groups": {}}, "number of groups"),
    ],
)
def test_a_city_with_impossible_groups_is_refused(keywords, message):
    with pytest.raises(SettingError, match=message):
        City((4, 9), **keywords)


def test_a_city_with_groups_is_a_value():
    same = City(np.array([4, 9, 2]), (4, 6, 1), groups={k: np.array(v) for k, v in COUNTS.items()})
    copies = same, City(**TOWN.plain()), City(**asdict(TOWN)), pickle.loads(pickle.dumps(TOWN))
    assert len({Model(city=city) for city in (TOWN, *copies)}) == 1
    assert TOWN.groups == COUNTS
    assert replace(TOWN, groups=dict(reversed(COUNTS.items()))) != TOWN
    assert list(City((4, 9)).plain()) == ["capacity", "residents", "names"]


def test_a_citys_groups_replace_the_models():
    run = simulate(replace(SMALL, city=TOWN, groups=5, group_share=0.5))
    assert run.group_residents_history[0].T.tolist() == [[3, 0, 1], [1, 6, 0]]


@pytest.mark.parametrize("engine", STREAMS)
def test_one_group_is_the_papers_model(engine):
    alone = City((4, 9, 2), groups={"all": (3, 0, 1)})
    for model, plain in [
        (replace(SMALL, groups=1, group_share=0.3), replace(SMALL, groups=1)),
        (replace(SMALL, city=alone), replace(SMALL, groups=1, city=City((4, 9, 2), (3, 0, 1)))),
    ]:
        run = simulate(model, engine=engine)
        np.testing.assert_equal(asdict(run), asdict(simulate(plain, engine=engine)))
        assert run.group_residents is run.group_alpha_history is None


@pytest.mark.parametrize("engine", STREAMS)
def test_utility_and_the_costs_sum_over_pairs(engine):
    model = replace(SMALL, groups=3, capacity_spread=0.5, alpha=0.3)
    run, cells = simulate(model, engine=engine), model.capacities[:, None]
    n, alpha = run.group_residents_history[:-1], run.group_alpha_history[:-1]

    def u(n):
        return 4 * n / cells * (1 - n / cells)

    resident_steps, final = model.population * model.duration, run.group_residents
    bill = n * alpha * abs((n - 1) * (u(n) - u(n - 1)))
    assert run.utility == pytest.approx((final * u(final)).sum() / model.population, 1e-12)
    assert run.mean_tax_bill == pytest.approx(bill.sum() / resident_steps, 1e-12)
    assert run.mean_alpha_faced == pytest.approx((n * alpha).sum() / resident_steps, 1e-12)
    assert run.mean_alpha == pytest.approx(0.3)


@pytest.mark.parametrize("exact", [schelling.equilibrium, schelling.large_city_density])
@pytest.mark.parametrize("model", [SMALL, Model(city=TOWN)])
def test_the_exact_results_refuse_groups(exact, model):
    with pytest.raises(SettingError, match="for one group"):
        exact(replace(model, policy="static"))


@pytest.mark.parametrize(
    ("engine", "digest"), [("numba", "20705098eb15"), ("numpy", "1398d78b9ba3")]
)
def test_a_seeds_result_with_groups_changes_only_with_the_stream_number(engine, digest):
    models = replace(SMALL, altruists=0.1), replace(SMALL, city=TOWN)
    counts = [simulate(model, engine=engine).group_residents_history.tolist() for model in models]
    assert STREAMS[engine] == 1
    assert hashlib.sha256(str(counts).encode()).hexdigest()[:12] == digest
