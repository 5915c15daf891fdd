"""Both searches through a real store, with the parameters of preferences, starts and vacancies."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import analysis
from analysis import cheapest_tax, figures, open_store
from analysis.report import main, terminal
from analysis.report.summary import design
from analysis.report.summary.results import Results
from runners.grid_checks import build_grid
from runners.search import boundary
from schelling import City, SettingError
from tests.stores import command, fill, replay

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here")]
TOWN = City(groups={"owners": [6, 2, 5, 4], "renters": [3, 7, 4, 5]})
GROUPS = {"groups": 2, "density": 0.6}
LOOKS, LIKES = {"utility_of": ["density", "share"]}, {"first_liking": [-0.5, None]}


def search(output, ranges, across, max_runs, design=(), **model):
    goal = {"search": True, "target": 0.5, "across": across, "max_runs": max_runs} | dict(design)
    settings = {"design": goal, "ranges": ranges, "record": "final"}
    return fill(output, seeds=1, settings=settings, **model)


def test_a_shared_tax_resumes_replays_merges_and_reports(here):
    def run(output, max_runs, vacancy=(0.1, 0.3)):
        aim = {"measure": "group_dissimilarity", "target": 0.05}
        model = {"city": TOWN, "vacancy": list(vacancy), "policy": "static"}
        return search(output, {"alpha": [0, 1]}, ["vacancy"], max_runs, aim, **model)

    run("a.zarr", 250)
    assert run("a.zarr", 300).reused > 0
    assert run("a.zarr", 300).computed == 0
    stored = open_store("a.zarr", lazy=False)
    best = cheapest_tax(stored)
    confirming = stored.isel(point=(stored.alpha == best.alpha[0]).values).sel(seed=slice(200, 299))
    measured = analysis.segregation(confirming).group_dissimilarity.mean(["point", "seed"])
    np.testing.assert_allclose(best["measure"], measured)
    np.testing.assert_allclose(best["cost"], confirming.mean_tax_bill.mean(["point", "seed"]))
    chosen = figures.plot_design(stored).lines[1].get_xydata()
    np.testing.assert_allclose(chosen, [[best["cost"].mean(), measured.max()]])

    results = Results(stored)
    for text in (terminal.summarize(results), " ".join(design.paragraphs(results))):
        assert text.startswith("The search found no tax that keeps the groups mixed.")
        assert "No tax was confirmed to give mean group dissimilarity ≤ 0.05 at" in " ".join(
            text.split()
        )
    assert main(["a.zarr"]) == 0
    assert (here / "a-report/design_across.png").exists()
    table = pd.read_csv("a-report/design.csv")
    np.testing.assert_allclose(table.measure, np.sort(measured)[::-1])

    replay("a.zarr", "again.zarr")
    assert open_store("again.zarr").design == stored.design
    run("b.zarr", 125, [0.2])
    assert command("merge", "b.zarr", "a.zarr", "--output", "c.zarr") == 0
    merged = cheapest_tax(open_store("c.zarr"))
    xr.testing.assert_equal(merged.sel(vacancy=[0.1, 0.3]), best)
    assert merged.status.sel(vacancy=0.2) == "not searched"


@pytest.mark.parametrize(
    ("ranges", "swept", "model"),
    [
        ({"alpha_final": [0, 1]}, {"start_density": [0.9, None]}, {"alpha": 0.4}),
        ({"liking": [-1, 0.5], "start_density": [0.7, 1]}, LOOKS, GROUPS),
        ({"vacancy": [0.1, 0.4], "wanted": [0.3, 0.6]}, LIKES, {"city": TOWN}),
    ],
)
def test_the_parameters_serve_as_ranges_and_across(ranges, swept, model):
    search("s.zarr", ranges, list(swept), 280, **model, **swept)
    stored = open_store("s.zarr", lazy=False)
    best = cheapest_tax(stored)
    assert best.seeds.values.tolist() == [100, 100]
    chosen = np.all([stored[name].values == best[name].values[0] for name in ranges], axis=0)
    runs = stored.isel(point=chosen).sel(seed=slice(200, 299))
    np.testing.assert_allclose(best.utility, runs.utility.mean(["point", "seed"]))
    results = Results(stored)
    assert "in both cases tried" in design.finding(results)
    assert "The worst combination comes first" in " ".join(terminal.summarize(results).split())


def test_the_cheapest_subsidy_serves_each_combination_and_its_cost_is_what_is_received():
    model = {"city": TOWN, "vacancy": 0.2, "utility_of": "share", "move_rate": 1, "alpha": 0}
    aim = {"measure": "group_dissimilarity", "target": 0.2}
    tally = search("s.zarr", {"subsidy": [0, 6]}, ["wanted"], 400, aim, wanted=[0.7, 1], **model)
    assert tally.computed <= 400
    stored = open_store("s.zarr", lazy=False)
    best = cheapest_tax(stored)
    assert best.subsidy[0] == best.subsidy[1] > 0
    assert (best["measure"] <= 0.2).all()
    chosen = stored.isel(point=(stored.subsidy == best.subsidy[0]).values).sel(seed=slice(200, 299))
    np.testing.assert_allclose(best["cost"], chosen.mean_received.mean(["point", "seed"]))


def test_a_boundary_lies_in_the_share_relocated():
    goal = {"along": "moving_cost", "measure": "relocated", "threshold": 0.1}
    boundary = goal | {"search": True, "tolerance": 0.5, "direction": "falling"}
    fill("s.zarr", settings={"boundary": boundary}, moving_cost=[0, 2], move_rate=1)
    stored = open_store("s.zarr", lazy=False)
    found, means = Results(stored).boundary, stored.relocated.mean("seed")
    assert (
        means.sel(moving_cost=found.bracket_low) > 0.1 > means.sel(moving_cost=found.bracket_high)
    )


@pytest.mark.parametrize(
    ("along", "ends", "model"),
    [
        ("liking", [-2, -0.5], GROUPS),
        ("liking", [0, 6], GROUPS),  # where U/N is above 1
        ("wanted", [0.3, 1], {}),
        ("quota", [0, 0.4], {"alpha": 0, "move_rate": 1}),
        ("vacancy", [0.1, 0.8], {"city": TOWN}),
        ("start_density", [0.5, 1], {"steps": 0}),
        ("alpha_final", [0, 1], {"policy": "static", "move_rate": 1}),
    ],
)
def test_a_boundary_lies_along_them(along, ends, model):
    fill("ends.zarr", seeds=4, **model, **{along: ends})
    first, last = open_store("ends.zarr").utility.mean("seed").values.tolist()
    goal = {"along": along, "threshold": (first + last) / 2}
    goal["direction"] = "rising" if first < last else "falling"
    tolerance = (ends[1] - ends[0]) / 4
    boundary = goal | {"search": True, "tolerance": tolerance}
    fill("s.zarr", seeds=4, settings={"boundary": boundary}, **model, **{along: ends})
    found = analysis.critical_value(open_store("s.zarr"), **goal)
    assert ends[0] <= found.bracket_low <= found.value <= found.bracket_high <= ends[1]
    assert found.bracket_high - found.bracket_low <= tolerance


def test_the_ways_of_moving_and_the_policies_can_be_sampled():
    ranges = {name: [0, 1] for name in ("moving_cost", "turnover", "subsidy", "quota", "nearby")}
    sample = {"method": "sobol", "size": 2}
    assert fill("s.zarr", settings={"ranges": ranges, "sample": sample}, **GROUPS).computed == 4
    stored = open_store("s.zarr")
    assert {stored[name].dims for name in ranges} == {("point",)}


@pytest.mark.parametrize("measure", ["relocated", "moran"])
def test_a_search_stops_with_the_cause_if_runs_lack_its_measure(measure):
    def unknown(grid, wanted, names):
        return {measure: np.full(grid.shape, np.nan)}

    goal = boundary.Goal("alpha", 0.5, "falling", 0.1, 999, measure)
    with pytest.raises(SettingError, match=f"have no {measure}, since"):
        boundary.search(build_grid({"alpha": [0, 1]}, 2, "final"), unknown, goal)
