import numpy as np
import pytest
import xarray as xr

from analysis import critical_alpha, critical_value
from runners import run_sweep
from runners.grid import Points
from runners.grid_checks import build_grid
from runners.search import boundary
from runners.search.boundary import MIN_SEEDS, Goal, search
from tests.commands import assert_same_runs

NOISE = np.random.default_rng(0).normal(size=(1001, 2000))
DEFAULTS = {"threshold": 0.9, "direction": "rising", "tolerance": 0.01, "max_runs": 50_000}
ALPHAS = np.linspace(0, 1, 11)


def searched(curves, along="alpha", values=ALPHAS, *, seeds=10, as_points=False, **goal):
    """Search made-up curves, one for each density: (mean against value, standard deviation)."""
    start = build_grid({"density": list(curves), along: values}, seeds, "final")
    if as_points:
        start = build_grid({along: values}, seeds, "final", Points.of({"density": list(curves)}))
    asked = []

    def measure(grid, wanted, names):
        for value in grid.axes[along]:
            assert type(value) in (type(start.axes[along][0]), type(None))
        sampled = np.array(grid.axes[along], float)
        rows = np.nan_to_num(1000 * sampled).round().astype(int) % len(NOISE)
        noise = NOISE[np.ix_(rows, grid.seeds)]
        utility = np.array([mean(sampled)[:, None] + sd * noise for mean, sd in curves.values()])
        coords = {"density": list(curves), along: sampled, "seed": grid.seeds}
        asked.append(xr.DataArray(np.where(wanted, utility, np.nan), coords))
        return {"utility": utility}

    ending = search(start, measure, Goal(along, **DEFAULTS | goal))
    assert ending.run_count == asked[-1].count()
    return ending.message, asked[-1]


def test_known_crossings_are_estimate_with_a_tenth_of_an_even_grids_runs():
    message, runs = searched(
        {
            0.1: (lambda a: 0.9 + 0.3 * (a - 0.537), 0.03),
            0.2: (lambda a: np.where(a > 0.042, 0.93, 0.57), 0.01),
            0.3: (lambda a: 0.95 + 0 * a, 0.01),
            0.4: (lambda a: 0.5 + 0 * a, 0.01),
        }
    )
    estimate = critical_alpha(runs)
    assert "within ±0.01" in message
    assert "1 of 4 curves do not cross" in message
    np.testing.assert_allclose(estimate.alpha_c, [0.537, 0.042, 0, np.nan], atol=0.015)
    crossing = estimate.isel(density=[0, 1, 2])
    assert (crossing.high - crossing.low <= 0.02).all()
    assert (crossing.bracket_high - crossing.bracket_low <= 0.01 + 1e-9).all()
    assert (crossing.seeds >= MIN_SEEDS).all()
    assert runs.count() <= 4 * 101 * runs.sizes["seed"] / 10


def test_the_search_stops_at_its_budget_and_says_so():
    message, runs = searched(
        {0.1: (lambda a: 0.9 + 0.01 * (a - 0.5), 0.05)}, max_runs=900, seeds=[7, 1500, 3]
    )
    assert "stopped at its budget" in message
    assert 500 < runs.count() <= 900


@pytest.mark.slow
def test_a_search_resumes_and_replays_through_an_ordinary_store(sweep, client, here, capsys):
    def run(output, max_runs):
        options = {
            "record": "final",
            "boundary": {"search": True, "tolerance": 0.1, "max_runs": max_runs},
        }
        return sweep(output, seeds=10, settings=options, **model)

    model = {
        "alpha": [0, 0.5, 1],
        "policy": "static",
        "capacity": 20,
        "move_rate": 1,
        "temperature": 0.03,
        "density": 0.2,
        "trials": 200,
    }
    run("a.zarr", 60)
    assert "stopped at its budget" in capsys.readouterr().out
    resumed = run("a.zarr", 5000)
    assert "Every critical ᾱ is within ±0.1" in capsys.readouterr().out
    assert 0 < critical_alpha(resumed).alpha_c < 1
    assert_same_runs(resumed, run(None, 5000))
    assert_same_runs(resumed, run_sweep(replay="a.zarr", client=client))
    run("a.zarr", 5000)
    assert ": 0 runs computed" in capsys.readouterr().out
    run("a.zarr", 60)
    assert "runs from other sweeps too" in capsys.readouterr().out


def test_a_search_that_finds_nothing_claims_nothing():
    message, _ = searched({0.1: (lambda a: 0.5 + 0 * a, 0.01)})
    assert message == "1 of 1 curves do not cross in this range of ᾱ."


def test_a_falling_curve_that_spans_decades_is_found_at_any_threshold():
    goal = {"threshold": 0.6, "direction": "falling"}
    curve = {0.3: (lambda t: 0.6 - 0.1 * np.log(t / 0.0034), 0.01)}
    message, runs = searched(curve, "temperature", [1e-4, 10], tolerance=1e-4, **goal)
    estimate = critical_value(runs, along="temperature", **goal).squeeze()
    assert estimate.range_low <= 0.0034 <= estimate.range_high
    assert estimate.value == pytest.approx(0.0034, abs=1e-4)
    assert runs.sizes["temperature"] < 2 + np.log2(10 / 1e-4) - 3  # fewer than by plain halving
    assert "Every critical temperature is within ±0.0001" in message
    assert "coarse" not in message
    assert "lower boundary.tolerance" in searched(curve, "temperature", [1e-4, 10], **goal)[0]


@pytest.mark.parametrize("tolerance", [0.01, 7.5])
def test_whole_numbers_stay_whole_and_null_is_no_part_of_the_curve(tolerance):
    curve = {0.3: (lambda end: np.where(end > 17, 0.95, 0.8), 0.02)}
    message, runs = searched(curve, "tax_end", [1, 40, None], tolerance=tolerance)
    estimate = critical_value(runs, along="tax_end").squeeze()
    assert estimate.bracket_low <= 17 < estimate.bracket_high
    assert estimate.bracket_high - estimate.bracket_low <= max(tolerance, 1)
    assert f"within ±{max(tolerance, 1)}" in message
    assert runs.isel(tax_end=-1).count() == 10


def test_each_point_has_a_curve_of_its_own():
    curves = {0.1: (lambda a: 0.7 + 0.5 * a, 0.02), 0.2: (lambda a: 0.85 + 0.2 * a, 0.02)}
    runs = searched(curves, as_points=True)[1]
    xr.testing.assert_identical(runs, searched(curves)[1])
    np.testing.assert_allclose(critical_alpha(runs).alpha_c, [0.4, 0.25], atol=0.02)


def test_a_curve_that_goes_the_other_way_gets_that_hint():
    message, _ = searched({0.1: (lambda t: 1 - t, 0.01)}, "temperature", [0.01, 0.5])
    assert "1 start above 0.9" in message
    assert "boundary.direction=falling" in message
    assert "within" not in message


def test_the_search_stops_before_it_outgrows_a_store(monkeypatch):
    monkeypatch.setattr(boundary, "MAX_RUNS", 500)
    message, runs = searched({0.1: (lambda a: 0.7 + 0.37 * a, 0.02)})
    assert "NOT within" in message
    assert 110 < runs.size <= 500
