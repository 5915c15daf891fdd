"""Every public function, after what people do to a Dataset first: it is right, or it refuses."""

import functools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import analysis
from analysis.stats.measures import MEASURES
from schelling import City, Model, simulate

pytestmark = pytest.mark.slow
BY_TIME = {"block_density", "occupied_blocks", "largest_density", "dissimilarity"}
BY_TIME |= {"density_histogram", "segregation", "group_utility", "clustering"}  # with `history`
BY_STEP = {"tax_bill", "alpha_faced"}
OF_COUNTS = BY_TIME | BY_STEP | {"split"}
OF_UTILITY = {
    "spread",
    "histogram",
    "fluctuations",
    "critical_value",
    "critical_alpha",
    "reduction",
}
THEORY = {"equilibrium", "large_city_limit"}
EVERY = OF_COUNTS | OF_UTILITY | THEORY | {"settled"}
BOUNDARY = {"threshold": 0.8, "resamples": 20}
OPTIONS = dict.fromkeys(["critical_value", "critical_alpha", "reduction"], BOUNDARY)
OPTIONS["histogram"] = {"bins": np.linspace(0, 1, 21)}
AXES = {"policy": ["static", "dynamic"], "alpha": [0, 1], "temperature": [0.02, 0.1]}
CITY = {"density": 0.6, "capacity_spread": 0.4, "move_rate": 0.5}


def call(name, data, **options):
    return getattr(analysis, name)(data, **OPTIONS.get(name, {}), **options)


def of_store(name, store, known={}, **options):  # noqa: B006 (to work each out only once)
    key = (name, id(store), *options)
    if key not in known:
        known[key] = call(name, store, **options)
    return known[key]


@pytest.fixture(scope="module")
def stores(sweep):
    """By their number of groups."""
    return {groups: sweep(seeds=3, groups=groups, **AXES, **CITY).load() for groups in (1, 2)}


def join(parts, dim):
    options = {"data_vars": "all", "coords": "minimal", "compat": "override", "join": "outer"}
    return xr.concat(parts, dim, **options)


def commutes(step):
    """Doing it first must give what doing it to the result gives."""

    def expected(name, data):
        result = of_store(name, data)
        return step(result) if "temperature" in result.dims else result

    return step, expected


def by_time(step):
    def expected(name, data):
        if name in OF_UTILITY:
            return step(call(name, data.utility_history))
        return step(of_store(name, data, **{"history": True} if name in BY_TIME else {}))

    return step, expected


def like(step, plainly):
    """It must give what a plainer way to the same selection gives."""
    return step, lambda name, data: (of_store if plainly is whole else call)(name, plainly(data))


def whole(data):
    return data


def last_two(data):
    return data.isel(block=[2, 3])


def only(**index):
    return lambda data: data.isel(index)


TIMED = BY_TIME | BY_STEP | OF_UTILITY
OF_GROUPS = {"segregation", "clustering"}
ONE_BLOCK = OF_GROUPS | {"dissimilarity", "equilibrium"}
PER_RESIDENT = BY_STEP | {"group_utility"}
# The step and its expected result; the functions that must give it; and those that must refuse.
# fmt: off
CASES = {
    "select": (commutes(only(temperature=1)), EVERY - {"split"}, ()),
    "select and drop": (commutes(lambda d: d.isel(temperature=1, drop=True)),
        EVERY - {"split", "equilibrium", "large_city_limit"}, {"equilibrium"}),
    "sort": (commutes(lambda d: d.sortby("temperature", ascending=False)), EVERY, ()),
    "filter": (commutes(lambda d: d.where(d.temperature > 0.05, drop=True)), EVERY - {"split"}, ()),
    "split and join": (like(lambda d: join([d.isel(seed=[0]), d.isel(seed=[1, 2])], "seed"), whole),
        EVERY - THEORY, ()),
    "reverse": (like(only(**dict.fromkeys(["alpha", "block", "block_size", "occupancy"],
        slice(None, None, -1))), whole), EVERY, ()),
    "transpose": (like(lambda d: d.transpose(), whole), EVERY, ()),
    "one seed, dropped": (like(lambda d: d.isel(seed=[1]).squeeze(drop=True), only(seed=1)),
        EVERY, ()),
    "one time": (by_time(only(time=1)), TIMED, {"settled"}),
    "one time, dropped": (by_time(lambda d: d.isel(time=1, drop=True)), TIMED, {"settled"}),
    "times joined": (by_time(lambda d: join([d.sel(time=0), d.sel(time=2)], "time")),
        TIMED, {"settled"}),
    "times filtered": (by_time(lambda d: d.where(d.time < 2, drop=True)), TIMED, ()),
    "early times": (by_time(only(time=slice(2))), BY_STEP, TIMED - BY_STEP | {"split"}),
    "first and last time": (like(only(time=[0, -1]), whole), EVERY - BY_STEP - {"settled"},
        {"settled"}),
    "one block": (like(only(block=2), only(block=[2])),
        OF_COUNTS - ONE_BLOCK - {"block_density"}, ONE_BLOCK),
    "one block, of the city's U/N": (like(only(block=2), whole), OF_UTILITY | {"settled"}, ()),
    "blocks filtered": (like(lambda d: d.where(d.block_capacity > 10, drop=True), last_two),
        EVERY - THEORY, {"equilibrium"}),
    "blocks masked": (like(lambda d: d.where(d.block_capacity > 10), last_two),
        EVERY - THEORY - {"block_density"}, {"equilibrium"}),
    "one group, of everybody": (like(only(group=1), whole),
        EVERY - THEORY - PER_RESIDENT - OF_GROUPS, ()),
    "one group": (like(only(group=1), only(group=[1])), PER_RESIDENT, ()),
    "one group, dropped": (like(lambda d: d.isel(group=1, drop=True), only(group=1)), BY_STEP, ()),
    "groups filtered": (like(lambda d: d.where(d.group == 1, drop=True), only(group=[1])),
        EVERY - THEORY, ()),
    "groups reversed": (like(only(group=[1, 0]), whole), EVERY - THEORY, ()),
    "tables dropped": (like(lambda d: d.drop_vars(["utility_table", "block_capacity"]), whole),
        OF_UTILITY | {"segregation", "alpha_faced"}, {"block_density", "tax_bill", "equilibrium"}),
    "older store": (like(lambda d: d.drop_vars(NEWER, errors="ignore"), whole), PER_RESIDENT, ()),
    "mean of seeds": (like(lambda d: d.mean("seed"), lambda d: d.utility.mean("seed")),
        OF_UTILITY, OF_COUNTS),
    "median of seeds": (like(lambda d: d.median("seed"), whole), (), OF_COUNTS),
    "mean of taxes": (like(lambda d: d.mean("alpha"), whole), (),
        OF_COUNTS | THEORY | {"critical_alpha"}),
    "mean of times": (like(lambda d: d.mean("time"), whole), (), OF_COUNTS | {"settled"}),
    "sum of blocks": (like(lambda d: d.sum("block"), whole), (),
        OF_COUNTS - {"block_density"} | {"equilibrium"}),
    "sum of groups": (like(lambda d: d.sum("group"), whole), (), PER_RESIDENT | OF_GROUPS),
}
# fmt: on
NEWER = ["group_utility", "group_utility_history", "tax_bill_history", "group_tax_bill_history"]


def assert_same(actual, expected, name):
    """In value and in labels, whatever their order."""
    expected = (
        expected.drop_vars("policy") if name == "reduction" and "policy" in expected else expected
    )
    pair = [
        result.sortby([dim for dim in result.dims if dim in result.indexes] or [])
        for result in (actual, expected)
    ]
    for dim in {"time", "block", "group"} & set(actual.coords):
        assert dim in expected.coords, f"{name} is labelled with a {dim}"
    try:
        xr.testing.assert_allclose(
            *(r.reset_coords(drop=True) for r in pair), check_dim_order=False
        )
    except AssertionError as error:
        raise AssertionError(f"{name}: {error}") from None


def test_the_table_covers_every_public_function():
    tested_apart = {"open_store", "cheapest_tax", "sensitivity", "shapes"}
    assert EVERY | tested_apart == set(analysis.__all__)


@pytest.mark.parametrize("case", CASES)
def test_a_function_is_right_or_refuses(stores, case):
    (step, expected), right, refusing = CASES[case]
    for name in sorted({*right, *refusing}):
        data = stores[1 if name in THEORY else 2]
        if name in right:
            assert_same(call(name, step(data)), expected(name, data), name)
        else:
            with pytest.raises(ValueError, match=r"(?i)select|measure|needs|has no"):
                call(name, step(data))
                pytest.fail(f"{name} gave a result")


@pytest.mark.parametrize("name", ["segregation", "group_utility", "dissimilarity", "spread"])
def test_mapping_over_times_gives_the_history(stores, name):
    _, expected = by_time(whole)
    mapped = stores[2].groupby("time").map(functools.partial(call, name))
    assert_same(mapped, expected(name, stores[2]), name)


def test_lazy_averages_are_refused_too(stores):
    with pytest.raises(ValueError, match="average afterwards"):
        analysis.segregation(stores[2].chunk().mean("time")).compute()


@pytest.mark.parametrize("older", [(), (1,), (2,), (1, 2)])
def test_one_group_keeps_its_values_when_joined_to_two(stores, older):
    parts = [
        data.drop_vars(["groups", *(NEWER if groups in older else ())], errors="ignore")
        for groups, data in stores.items()
    ]
    joined = join(parts, pd.Index([1, 2], name="store"))
    for name in PER_RESIDENT:
        for groups, data in stores.items():
            result = call(name, joined).sel(store=groups)
            result = result.dropna("group", how="all") if "group" in result.dims else result
            assert_same(result, of_store(name, data), name)
    assert analysis.tax_bill(joined.sel(store=1, group=1)).isnull().all()


def test_some_blocks_against_a_plain_sum(stores):
    run = last_two(stores[2]).isel(policy=1, alpha=1, temperature=0, seed=0)
    n, alpha = run.group_residents_history, run.group_alpha_history
    u, fewer = (4 * x * (1 - x) for x in (n / run.block_capacity, (n - 1) / run.block_capacity))
    assert_same(
        analysis.group_utility(run, history=True), (n * u).sum("block") / n.sum("block"), "u"
    )
    bill = (n * alpha * abs((n - 1) * (u - fewer))).sum(["block", "group"], min_count=1)
    assert_same(analysis.tax_bill(run), bill / n.sum(["block", "group"]), "bill")


def test_a_squeezed_store_of_equal_blocks(sweep):
    data = sweep(seeds=1).load()
    for drop in (False, True):
        for name in ("group_utility", "tax_bill", "equilibrium"):
            expected = call(name, data.isel(seed=0))
            assert_same(call(name, data.squeeze(drop=drop)), expected, name)


def mixing(own, others, group):
    return own * (1 - own) + (group - 0.3) * others


@pytest.mark.parametrize("record", ["history", "final"])
def test_preferences_that_no_table_describes(sweep, record):
    model = {"groups": 2, "utility_of": "share", "first_wanted": 0.3, "liking": -2, **CITY}
    shapes = ["step", mixing]
    data = sweep(seeds=1, utility_shape=shapes, settings={"record": record}, **model).load()
    for index, shape in enumerate(shapes):
        runs = data.isel(utility_shape=index, seed=0)
        counts, cells = runs.group_residents.values, runs.block_capacity.values
        u = Model(utility_shape=shape, **model).preferences.utility(counts, cells)
        expected = (counts * u).sum(axis=0) / counts.sum(axis=0)
        np.testing.assert_allclose(analysis.group_utility(runs), expected)
        assert MEASURES["worst_group_utility"].of(runs) == pytest.approx(expected.min())
    if record == "history":
        assert_same(analysis.tax_bill(data).mean("time"), data.mean_tax_bill, "bill")
        own = data.group_tax_bill_history.sel(group=1, drop=True)
        assert_same(analysis.tax_bill(data.sel(group=1)), own, "a group's bill")
    for some_blocks in (last_two(data), data.where(data.block_capacity > 10)):
        with pytest.raises(ValueError, match="Pass every block"):
            analysis.group_utility(some_blocks)


def test_segregation_of_a_city_and_of_a_run():
    groups = {"owners": [3, 1], "renters": [1, 3]}
    for city in (City(None, groups=groups), City([5, 5], groups=groups)):
        indices = analysis.segregation(city)
        assert indices.group_dissimilarity == 0.5
        assert indices.isolation.sel(group="renters") == 5 / 8
    run = simulate(Model(city=city, trials=20, steps=2))
    history = analysis.segregation(run, history=True).group_dissimilarity
    assert history.sel(time=0) == 0.5
    assert history.sel(time=2) == analysis.segregation(run).group_dissimilarity
    for other, way in (pd.DataFrame(groups), "read_city"), (City([5, 5]), "needs groups"):
        with pytest.raises(ValueError, match=way):
            analysis.segregation(other)


@pytest.mark.parametrize("name", sorted(EVERY - OF_GROUPS | {"sensitivity"}))
def test_other_things_are_told_what_is_needed(name):
    for other in (City([5, 5]), pd.DataFrame({"utility": [1]}), "results/a.zarr"):
        with pytest.raises(ValueError, match="needs a sweep's Dataset"):
            call(name, other)


def test_every_function_gives_a_point_what_it_gives_that_model_on_a_grid(sweep):
    points = [{"blocks": 3, "utility_shape": "tent"}, {"blocks": 5, "utility_shape": "quadratic"}]
    swept = {"alpha": [0, 0.5, 1], "policy": ["static", "dynamic"]}
    listed = sweep(settings={"points": points}, **swept).load()
    grid = sweep(blocks=[3, 5], utility_shape=["quadratic", "tent"], **swept).sel(points[0]).load()
    names = "block_density occupied_blocks largest_density dissimilarity density_histogram spread"
    names += " settled tax_bill alpha_faced equilibrium large_city_limit critical_value reduction"
    for function in (getattr(analysis, name) for name in names.split()):
        by_point = function(listed)
        assert by_point.utility_shape.dims == ("point",)
        pair = by_point.isel(point=0), function(grid)
        xr.testing.assert_allclose(
            *(r.reset_coords(drop=True) for r in pair), check_dim_order=False
        )
