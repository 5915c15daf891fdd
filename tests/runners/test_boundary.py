import numpy as np
import xarray as xr

from analysis import critical_alpha
from runners import run_sweep
from runners.grid import build_grid
from runners.search.boundary import MIN_SEEDS, search
from tests.commands import assert_same_runs

NOISE = np.random.default_rng(0).normal(size=(1001, 2000))


def searched(curves, max_runs=50_000, seeds=10):
    """Search made-up curves, one for each density: (mean against α, standard deviation)."""
    start = build_grid({"density": list(curves), "alpha": np.linspace(0, 1, 11)}, seeds, "final")
    asked = []

    def measure(grid, wanted):
        alpha = np.array(grid.axes["alpha"])
        noise = NOISE[np.ix_((1000 * alpha).round().astype(int), grid.seeds)]
        utility = np.array([mean(alpha)[:, None] + sd * noise for mean, sd in curves.values()])
        asked.append(
            xr.DataArray(
                np.where(wanted, utility, np.nan),
                {**{name: list(values) for name, values in grid.axes.items()}, "seed": grid.seeds},
            )
        )
        return {"utility": utility}

    return search(start, measure, 0.01, max_runs).message, asked[-1]


def test_known_crossings_are_found_with_a_tenth_of_an_even_grids_runs():
    message, runs = searched(
        {
            0.1: (lambda a: 0.9 + 0.3 * (a - 0.537), 0.03),
            0.2: (lambda a: np.where(a > 0.042, 0.93, 0.57), 0.01),
            0.3: (lambda a: 0.95 + 0 * a, 0.01),
            0.4: (lambda a: 0.5 + 0 * a, 0.01),
        }
    )
    found = critical_alpha(runs)
    assert "within ±0.01" in message
    assert "1 of 4 curves do not cross" in message
    np.testing.assert_allclose(found.alpha_c, [0.537, 0.042, 0, np.nan], atol=0.015)
    crossing = found.isel(density=[0, 1, 2])
    assert (crossing.high - crossing.low <= 0.02).all()
    assert (crossing.bracket_high - crossing.bracket_low <= 0.01 + 1e-9).all()
    assert (crossing.seeds >= MIN_SEEDS).all()
    assert runs.count() <= 4 * 101 * runs.sizes["seed"] / 10


def test_the_search_stops_at_its_budget_and_says_so():
    message, runs = searched(
        {0.1: (lambda a: 0.9 + 0.01 * (a - 0.5), 0.05)}, 900, seeds=[7, 1500, 3]
    )
    assert "stopped at its budget" in message
    assert 500 < runs.count() <= 900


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
    assert "Every critical α is within ±0.1" in capsys.readouterr().out
    assert 0 < critical_alpha(resumed).alpha_c < 1
    assert_same_runs(resumed, run(None, 5000))
    assert_same_runs(resumed, run_sweep(replay="a.zarr", client=client))
    run("a.zarr", 5000)
    assert ": 0 runs computed" in capsys.readouterr().out
    run("a.zarr", 60)
    assert "runs from other sweeps too" in capsys.readouterr().out


def test_a_search_that_finds_nothing_claims_nothing():
    message, _ = searched({0.1: (lambda a: 0.5 + 0 * a, 0.01)})
    assert message == "1 of 1 curves do not cross in this range of α."
