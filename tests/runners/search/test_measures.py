"""Searches that aim at another measure than U/N."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

import analysis
from analysis import cheapest_tax, critical_value, open_store
from analysis.stats.boundary import Criterion
from analysis.stats.measures import MEASURES
from runners.sweep import main
from tests.commands import ROOT
from tests.runners.settings.test_compose import checked
from tests.stores import fill

SPLITTING = {"groups": 2, "density": 0.8, "move_rate": 1, "trials": 100, "temperature": 0.01}


@pytest.mark.parametrize(
    ("arguments", "threshold", "direction"),
    [
        ("boundary.measure=worst_group_utility", 0.9, "rising"),
        ("boundary.measure=occupied_blocks boundary.threshold=11.5", 11.5, "rising"),
        ("boundary.measure=Dissimilarity boundary.threshold=0.9", 0.9, "falling"),
        (
            "boundary.measure=dissimilarity boundary.threshold=0.5 boundary.direction=rising",
            0.5,
            "rising",
        ),
        ("boundary.threshold=${design.target}", 0.95, "rising"),
    ],
)
def test_the_defaults_follow_the_measure(arguments, threshold, direction):
    boundary = checked(*arguments.split()).boundary
    assert (boundary["threshold"], boundary["direction"]) == (threshold, direction)


def test_help_lists_the_measures_that_a_search_may_aim_at(capsys):
    assert main(["--help"]) == 0
    listed = capsys.readouterr().out.partition("\nMeasures")[2].splitlines()[1:]
    names = [line.split()[0] for line in listed if not line.startswith("   ")]
    assert names == [name for name, measure in MEASURES.items() if measure.better]


def test_a_boundary_search_follows_its_measure_and_the_store_remembers_it(here):
    aim = {"measure": "group_dissimilarity", "threshold": 0.4, "direction": "falling"}
    settings = {"boundary": aim | {"search": True, "tolerance": 0.25}, "record": "final"}
    tally = fill("s.zarr", settings=settings, alpha=[0, 1], policy="static", **SPLITTING)
    assert "Every critical ᾱ is within ±0.25" in tally.notes[-1]
    stored = open_store("s.zarr", lazy=False)
    assert Criterion.of(stored) == Criterion(**aim)
    apart = analysis.segregation(stored).group_dissimilarity
    expected = critical_value(apart, threshold=0.4, direction="falling")
    xr.testing.assert_equal(Criterion.of(stored).locate(stored), expected.assign(first_sampled=0))
    assert 0 < expected.bracket_high - expected.bracket_low <= 0.25
    assert expected.seeds >= 100


def test_the_reduction_follows_a_measure_that_falls():
    coords = {"policy": ["static", "dynamic"], "alpha": [0, 0.5, 1], "seed": [0, 1], "block": [0]}
    crowded = np.array([[90, 70, 50], [90, 50, 50]])[..., None, None].repeat(2, axis=2)
    runs = xr.Dataset({"residents": (list(coords), crowded), "block_capacity": 100}, coords)
    runs["utility"] = 1 - runs.residents.sum("block") / 1000
    criterion = Criterion("alpha", 0.6, "falling", "largest_density")
    assert criterion.has_reduction
    assert criterion.reduction(runs).reduction == pytest.approx(1 - 0.375 / 0.75)
    assert not Criterion(direction="falling").has_reduction


def test_an_older_search_was_for_utility_and_for_one_group(here):
    shutil.unpack_archive(ROOT / "tests/promises/format2/stores.zip", here)
    stored = open_store("design.zarr")
    assert "measure" not in json.loads(stored.design)[0]
    best = cheapest_tax(stored)
    assert best.attrs["measure"] == "utility"
    assert (best["measure"], best.measure_se) == (best.utility, best.utility_se)

    model = {"policy": "static", "move_rate": 1, "groups": [1, 2]}
    fill("design.zarr", settings={"points": [{"alpha": 0.5}], "record": "final"}, **model)
    assert cheapest_tax(open_store("design.zarr")).seeds.values.tolist() == [100, 0]


def test_a_dataset_that_lost_its_attributes_is_not_told_to_search_again():
    with pytest.raises(ValueError, match="lost the store's attributes"):
        cheapest_tax(xr.Dataset())
