"""The room that utility_table gets, and the values that count as a stored label."""

import math

import numpy as np
import pytest

import analysis
from analysis import open_store
from runners.grid import Points
from runners.grid_checks import build_grid
from runners.store.extent import relabelled
from schelling import City
from tests.commands import assert_same_runs, files, load
from tests.stores import command, fill, replay

pytestmark = pytest.mark.usefixtures("here")
slow = pytest.mark.slow
FINAL = {"seeds": 1, "settings": {"record": "final"}}
X = 10**-0.3
BELOW, ABOVE = math.nextafter(X, 0), math.nextafter(X, 1)


@pytest.fixture
def small_limit(monkeypatch, small_chunks):
    for module in ("analysis.store.labels", "runners.store.extent", "runners.store.writer"):
        monkeypatch.setattr(f"{module}.MAX_TABLE", 50)


@slow
def test_a_table_that_is_all_nan_costs_a_large_city_nothing(here):
    counts = [*range(1000, 3999), 60_000]
    city = City(groups={"owners": counts, "renters": counts})
    sweep = {"city": city, "vacancy": 0.1, "utility_of": "share", "steps": 0, **FINAL}
    fill("s", **sweep, wanted=[0.3, 0.4])
    assert command("merge", "s", "--output", "merged") == 0  # which checks it too
    assert sum(map(len, files(here / "merged").values())) < 10**6
    stored = load("merged")
    assert stored.utility_table.shape == (2, 3000, 1) and stored.utility_table.isnull().all()
    assert analysis.group_utility(stored).notnull().all()
    with pytest.raises(ValueError, match="only for the whole city"):
        analysis.group_utility(stored.isel(block=[0, 1]))


@slow
def test_past_its_limit_the_table_keeps_its_rows_and_gains_none(here, small_limit):
    fill("s", wanted=[0.4, 0.5], **FINAL)
    before, wanted = load("s"), [round(0.05 * n, 2) for n in range(1, 21)]
    assert fill("s", wanted=wanted, **FINAL).computed == 18
    assert fill("s", wanted=0.4, capacity=[8, 10, 12], **FINAL).computed == 2
    assert command("merge", "s", "s", "--output", "merged") == 0
    for name in ("s", "merged"):
        assert command("check", name) == 0
        assert len(list(here.glob(f"{name}/utility_table/[c0-9]*"))) <= 2
        stored = open_store(name, lazy=False).sel(capacity=10, drop=True)
        assert_same_runs(
            stored.utility_table.sel(before.utility_table.indexes).variable,
            before.utility_table.variable,
        )
        assert stored.utility_table.count() == before.utility_table.count()
    some = analysis.group_utility(stored.isel(block=[0, 1]).sel(wanted=[0.4, 0.5]))
    np.testing.assert_array_equal(some, analysis.group_utility(before.isel(block=[0, 1])))
    with pytest.raises(ValueError, match="past its limit"):
        analysis.group_utility(stored.isel(block=[0, 1]))

    next(here.glob("s/utility_table/[c0-9]*")).write_bytes(b"cut")
    assert command("check", "s") == 1
    assert command("check", "--repair", "s") == command("check", "s") == 0


def test_a_new_store_past_the_limit_has_no_rows(small_limit):
    assert fill("s", capacity=60, **FINAL).computed == 1
    assert load("s").utility_table.shape == (1, 1)
    assert command("check", "s") == 0


@pytest.mark.parametrize(
    ("held", "asked", "keep_apart", "expected"),
    [
        ([X], [BELOW, 0.9], False, (X, 0.9)),
        ([X], [BELOW, X, ABOVE], False, (X,)),
        ([X], [BELOW, X], True, (BELOW, X)),
        ([X], [BELOW, ABOVE], True, (X, ABOVE)),
        ([BELOW, X], [BELOW, X], False, (BELOW, X)),
        ([BELOW, X], [ABOVE], False, (X,)),
        ([0, X, None], [1e-20, X + 1e-12, None], False, (1e-20, X + 1e-12, None)),
    ],
)
def test_a_value_within_float_error_of_a_label_is_that_label(held, asked, keep_apart, expected):
    def on_an_axis(values):
        return build_grid({"quota": values}, 1, "final")

    def by_point(values):
        return build_grid({}, 1, "final", Points.of({"quota": values}))

    grid = relabelled(on_an_axis(asked), by_point(held), keep_apart=keep_apart)
    assert grid.axes["quota"] == expected
    points = relabelled(by_point(asked), on_an_axis(held), keep_apart=keep_apart).points
    assert (points.column("quota"), len(points.given)) == (expected, len(asked))


@slow
def test_a_sample_is_the_same_on_a_processor_that_rounds_otherwise(monkeypatch):
    from runners.settings import samples

    sample = {"sample": {"method": "sobol", "size": 4}, "ranges": {"alpha": [0.01, 1, "log"]}}
    settings = {"settings": sample | {"record": "final"}}
    fill("laptop", seeds=1, **settings)
    labels, scale = load("laptop").alpha, samples.scale
    monkeypatch.setattr(
        samples, "scale", lambda *given: {"alpha": np.nextafter(scale(*given)["alpha"], 1).tolist()}
    )
    fill("cluster", seeds=[1], **settings)
    assert (load("cluster").alpha.values != labels.values).all()
    assert command("merge", "laptop", "cluster", "--output", "merged") == 0
    tally = fill("laptop", seeds=2, **settings)
    assert (tally.computed, tally.reused) == (4, 4)
    replay("merged", "again")
    for name in ("laptop", "merged", "again"):
        assert load(name).alpha.equals(labels) and load(name).done.all()
    assert_same_runs(load("again"), load("laptop"))


@slow
def test_stored_labels_are_never_collapsed():
    fill("twice", alpha=[BELOW, X], temperature=X, **FINAL)
    fill("once", alpha=[ABOVE], temperature=ABOVE, **FINAL)
    assert fill("twice", alpha=ABOVE, temperature=BELOW, **FINAL).computed == 0
    replay("twice", "again")
    assert command("merge", "once", "twice", "--output", "merged") == 0
    for name in ("twice", "again", "merged"):
        assert dict(load(name).done.sizes) == {"alpha": 2, "seed": 1}
        assert load(name).done.all() and command("check", name) == 0
