"""Groups in a sweep's settings, and searches that aim at another measure than U/N."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

import analysis
from analysis import cheapest_tax, critical_value, open_store
from analysis.stats.boundary import Criterion
from analysis.stats.measures import MEASURES
from runners.execution.summary import conclude
from runners.execution.tally import Tally
from runners.sweep import main
from schelling import City, SettingError
from tests.commands import ROOT
from tests.runners.test_hydra import checked
from tests.stores import fill

TOWN = City((10, 10, 10), groups={"owners": (5, 1, 2), "renters": (1, 6, 2)})
SPLITTING = {"groups": 2, "density": 0.8, "move_rate": 1, "trials": 100, "temperature": 0.01}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("model.groups=[1,2] model.group_share=[0.0001,0.5,null]", "every group needs a resident"),
        ("model.groups=[2,20] model.density=[0.004,0.3]", "every group needs a resident"),
        ("model.groups=[1,2,5] model.group_share=[0.5,0.996,null]", "every group needs a resident"),
        ("model.blocks=[25,1e5] model.groups=[1,20] record=final", "100,000 blocks × 20 groups"),
        ("points=[{blocks:1e5,groups:1},{blocks:9,groups:20}]", "100,000 blocks × 20 groups"),
        ("model.steps=3e6 model.groups=[1,2]", "25 blocks of 2 groups is past"),
        (
            "design.search=true model.groups=2 ranges.group_share=[0.0001,0.5]",
            "The ranges reach a model that cannot run",
        ),
        ("boundary.measure=thiel", "Did you mean theil?"),
        ("design.measure=mean_alpha", "one of utility, occupied_blocks"),
        ("boundary.measure=dissimilarity", "needs a boundary.threshold, a number in [0, 1]"),
        ("+experiment=design design.measure=largest_density", "needs a design.target"),
        ("boundary.measure=occupied_blocks boundary.threshold=26", "a number in [0, 25]"),
        ("design.measure=dissimilarity design.target=2", "a number in [0, 1]"),
        ("boundary.measure=theil boundary.threshold=0.2", "and these would have one"),
        ("boundary.measure=theil boundary.threshold=0.2 model.groups=[1,2]", "some of these"),
        ("boundary.measure=theil boundary.threshold=0.2 points=[{groups:1},{groups:2}]", "some of"),
        ("+experiment=design design.measure=theil design.target=0.2 ranges.groups=[1,3]", "some"),
    ],
)
def test_what_some_run_could_not_do_is_refused_before_any_run(here, capsys, arguments, message):
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert not list(here.iterdir())


def test_a_citys_groups_replace_the_models_and_are_given_with_their_sizes(store, capsys):
    values = {"output": store, "report": False, "model": {"city": TOWN, "groups": 5}}
    settings = checked("boundary.measure=theil", "boundary.threshold=0.2", **values)
    assert settings.grid.groups == 2
    fill(store, seeds=1, city=TOWN)
    conclude(settings, Tally())
    assert "Its groups are owners (8), renters (9)." in capsys.readouterr().out
    for name, swept in {"groups": [2, 3], "group_share": [0.2, 0.4]}.items():
        with pytest.raises(SettingError, match=f"model.{name} is swept, but the city"):
            checked(model={"city": TOWN, name: swept})


def test_a_share_without_groups_gets_a_notice():
    [notice] = checked("model.group_share=0.2").notices
    assert "no effect with one group" in notice
    assert not checked("model.group_share=0.2", "model.groups=[1,2]").notices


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
