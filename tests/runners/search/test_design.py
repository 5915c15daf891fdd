import json
import zlib

import numpy as np
import pytest
import xarray as xr

from analysis import cheapest_tax
from runners import run_sweep
from runners.grid_checks import build_grid
from runners.search.design import Goal, search
from runners.settings.samples import Bounds
from schelling import SettingError
from tests.stores import defaults

NOISE = np.random.default_rng(0).normal(size=(997, 2000))
PLANE = {"alpha": Bounds(0.0, 1.0), "alpha_center": Bounds(0.3, 0.8), "tax_end": Bounds(1, 40)}
LINE = {"alpha": Bounds(0.0, 1.0)}


def searched(problem, ranges, *, sd=0.02, max_runs=50_000, seeds=12, luck=None, across=(), **axes):
    """Search a made-up problem, which gives the mean U/N and the cost of some values.

    Returns the result, the ending, and the runs asked for in turn, as (values, seed).
    """
    asked = {}

    def measure(grid, wanted, names):
        utility, cost = np.full((2, *grid.shape), np.nan)
        for place in np.argwhere(wanted.any(axis=-1)):
            values, chosen = grid.varied_at(place), wanted[*place]
            key = tuple(values.values())
            mean, cost[*place, chosen] = problem(**values)
            noise = sd * NOISE[hash(key) % len(NOISE), grid.seeds[chosen]]
            utility[*place, chosen] = mean + noise + (luck(grid.seeds[chosen]) if luck else 0)
            asked.update(dict.fromkeys((key, seed) for seed in grid.seeds[chosen].tolist()))
        return {"utility": utility, "mean_alpha": cost}

    start = build_grid(axes, seeds, "final")
    ending = search(start, measure, Goal(ranges, 0.95, "mean_alpha", max_runs, across=across))
    assert ending.run_count == len(asked) <= max_runs
    attrs = {"design": json.dumps([ending.findings | {"settings": defaults()}])}
    return cheapest_tax(xr.Dataset(coords=axes, attrs=attrs)), ending, list(asked)


def trade_off(alpha, alpha_center, tax_end, density=0.3):
    """The least cost is 1.6·√density, at alpha = tax_end/40 = 0.4·√density and centre 0.5."""
    strength = alpha * tax_end / 40 - 2 * (alpha_center - 0.5) ** 2
    return 0.95 + 0.3 * np.tanh(strength / (0.16 * density) - 1), 2 * (alpha + tax_end / 40)


def stairs(alpha, **_):
    return 0.94 if alpha < 0.4 else 0.965, alpha


def slope(alpha):
    return 0.8 + 0.5 * alpha, alpha


def test_each_combination_finds_its_known_best_on_runs_of_its_own():
    best, ending, asked = searched(trade_off, PLANE, density=[0.25, 0.81])
    side = 0.4 * np.sqrt(best.density)  # of the square in which alpha·tax_end/40 is just enough
    np.testing.assert_allclose(best["cost"], 4 * side, rtol=0.04)
    np.testing.assert_allclose(best.alpha, side, rtol=0.25)
    np.testing.assert_allclose(best.alpha_center, 0.5, atol=0.04)
    assert (trade_off(best.alpha, best.alpha_center, best.tax_end, best.density)[0] >= 0.95).all()
    assert (best.status == "meets the target").all()
    assert (best.alpha == best.alpha.round(3)).all()
    assert "budget" not in ending.message
    assert zlib.crc32(repr(asked).encode()) == 4146870659  # as in release 1.2

    alone = searched(trade_off, PLANE, density=[0.81])[2]
    assert sorted(alone) == sorted(run for run in asked if run[0][-1] == 0.81)


@pytest.mark.parametrize(
    ("problem", "ranges", "options", "alpha", "digest"),
    [
        (trade_off, PLANE, {"max_runs": 1500, "seeds": 3}, 0.36, 3645843235),
        (stairs, LINE, {"sd": 0.03}, 0.401, 4029597088),
        (slope, LINE, {"seeds": 1}, 0.311, 699980750),
    ],
)
def test_a_search_asks_and_chooses_as_release_1_2_did(problem, ranges, options, alpha, digest):
    best, _, asked = searched(problem, ranges, **options)
    assert (best.alpha, zlib.crc32(repr(asked).encode())) == (alpha, digest)


def test_the_choice_on_a_noisy_staircase_is_no_lucky_one():
    """The lower step is within the noise of twelve seeds, and far cheaper."""
    best, _, _ = searched(stairs, LINE, sd=0.03, density=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6])
    assert ((best.alpha >= 0.4) & (best.alpha < 0.45)).all()
    assert (best.utility >= 0.95).all()
    np.testing.assert_allclose(best.utility_se, 0.003, rtol=0.25)


def test_the_reported_numbers_come_from_seeds_that_chose_nothing():
    seeds = [1500, 3, *range(250, 260)]
    best, ending, asked = searched(slope, LINE, seeds=seeds)
    fresh = ending.findings["confirming_seeds"]
    assert len(set(fresh) - set(seeds)) == best.seeds == 100
    assert {values for values, seed in asked if seed in fresh} == {(best.alpha.item(),)}

    unlucky = searched(slope, LINE, seeds=seeds, luck=lambda seeds: -0.1 * np.isin(seeds, fresh))[0]
    assert unlucky.alpha == best.alpha
    assert unlucky.utility == pytest.approx(best.utility.item() - 0.1)
    assert unlucky.status == "misses the target on fresh seeds"


def test_a_target_out_of_reach_gives_the_nearest_and_says_so():
    best, _, _ = searched(lambda alpha: (0.6 + 0.3 * alpha, alpha), LINE)
    assert best.alpha > 0.98
    expected = "misses the target, which no candidate reached; alpha is at the edge of its range"
    assert best.status == expected


@pytest.mark.parametrize("max_runs", [700, 50_000])
def test_the_nearest_is_not_passed_over_for_a_candidate_that_varies_more_or_less(max_runs):
    def hill(alpha):
        return 0.7 - (alpha - 0.3) ** 2, alpha

    best, _, asked = searched(hill, LINE, sd=0.002, max_runs=max_runs)
    assert hill(best.alpha)[0] > max(hill(*values)[0] for values, _ in asked) - 0.001


def test_where_no_tax_is_needed_only_a_parameter_that_acts_is_flagged():
    best, _, _ = searched(lambda alpha, **_: (0.99, alpha), PLANE, sd=0)
    assert best.alpha == best["cost"] == 0
    assert best.status == (
        "meets the target; alpha is at the edge of its range; alpha_center has no effect; "
        "tax_end has no effect"
    )


@pytest.mark.parametrize(
    ("name", "interval", "least", "tolerance"),
    [
        ("temperature", Bounds(1e-6, 1.0, log=True), 3.3e-5, 0.02),
        ("tax_end", Bounds(1, 40), 17, 0),
        ("trials", Bounds(1, 10**6, log=True), 23, 0),
    ],
)
def test_whole_and_logarithmic_ranges_with_one_seed(name, interval, least, tolerance):
    def problem(**values):
        assert type(values[name]) is type(least)
        return 0.950001 + 0.01 * np.log(values[name] / least), values[name] / interval.high

    best, _, _ = searched(problem, {name: interval}, sd=0, seeds=1)
    assert least <= best[name] <= least * (1 + tolerance)


def test_the_budget_includes_the_confirmation_and_a_larger_one_goes_on():
    whole = searched(slope, LINE)[2]
    explored = []
    for budget in (256, 257, 300, 450, 1000, 3000):
        best, ending, asked = searched(slope, LINE, max_runs=budget)
        assert "stopped at its budget" in ending.message
        assert "the budget ran out" in best.status.item()
        assert best.seeds == 100
        explored.append(next(i for i, run in enumerate(asked) if run != whole[i]))
    assert explored == sorted(explored)
    assert explored[0] >= 100
    assert explored[-1] > 1500


def test_failed_runs_stop_the_search_with_no_result():
    ending = search(
        build_grid({}, 2, "final"), lambda *_: None, Goal(PLANE, 0.95, "mean_alpha", 999)
    )
    assert "runs failed" in ending.message
    assert (ending.run_count, ending.findings) == (128 * 2, {})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"design": {"max_runs": 815}}, "at least 816"),
        ({"model": {"steps": 0}}, "1 step or more"),
        ({"model": {"density": np.linspace(0.1, 0.5, 20)}}, "Search fewer combinations"),
    ],
)
def test_a_search_that_could_not_finish_is_refused_at_once(here, settings, message):
    with pytest.raises(SettingError, match=message):
        run_sweep("design", output="s.zarr", **settings)
    assert not list(here.iterdir())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ranges": {"quota": [0, 0.5]}}, "quota has no bill.*boundary.search=true"),
        ({"ranges": {"subsidy": [0, 5]}, "design": {"cost": "mean_alpha"}}, "counts only a tax"),
    ],
)
def test_a_search_is_refused_if_its_cost_leaves_out_what_it_varies(settings, message):
    with pytest.raises(SettingError, match=message):
        run_sweep("design", **settings)
