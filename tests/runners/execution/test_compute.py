"""Sweeps of users' functions and cities, and runs that fail."""

import shutil
import threading

import numpy as np
import pytest

from analysis.reading.dataset import fixed_rules
from runners import SweepError, run_sweep
from schelling import SettingError
from tests.commands import ROOT, assert_same_runs, load


def bump(sharpness):
    def curve(x):
        return 1 / (1 + sharpness * x * x)

    return curve


@pytest.mark.slow
def test_a_city_is_kept_in_the_store(sweep, client, here):
    file = here / "town.csv"
    shutil.copy(ROOT / "docs/city.csv", file)
    original = sweep("a.zarr", city=file)
    assert (original.residents_history.sel(block="Harbour", time=0) == 30).all()
    assert (original.blocks, original.density, "capacity" in original.coords) == (12, 0.3, False)
    assert sweep("a.zarr", city=ROOT / "docs/city.csv", seeds=3).done.all()
    with pytest.raises(SettingError, match="density is swept, but the city file replaces"):
        sweep(city=file, density=[0.1, 0.2])
    file.write_bytes(file.read_bytes().replace(b"Harbour,80", b"Harbour,81"))
    with pytest.raises(SettingError, match="has other blocks or residents here than there"):
        sweep("a.zarr", city=file)
    file.unlink()
    assert_same_runs(run_sweep(replay="a.zarr", client=client), load("a.zarr"))


def test_two_functions_cannot_share_a_name(sweep):
    with pytest.raises(SettingError, match="two functions named"):
        sweep(policy=[bump(1), bump(2)])


def test_a_utility_is_checked_at_the_densities_that_the_city_has(sweep, here):
    with pytest.raises(SettingError, match=r"\(0.333333\) is inf"):
        sweep("a.zarr", utility_shape=lambda rho: 1 / (3 * rho - 1), capacity=9)
    assert not list(here.iterdir())


def test_a_run_that_raises_is_reported_and_the_others_are_kept(sweep, here):
    def fragile(x):
        if len(x) % 7 == 0 and len(x) < 100:  # a city of seven blocks
            raise ArithmeticError("seven")
        return np.exp(-x * x)

    with pytest.raises(
        SweepError, match=r"2 runs failed(.|\n)*fragile blocks=7 seed=1: .*seven"
    ) as raised:
        sweep("a.zarr", policy=["static", fragile], blocks=[4, 7])
    assert load("a.zarr").done.all("seed").values.tolist() == [[True, True], [True, False]]
    assert_same_runs(
        raised.value.dataset.isel(policy=0, drop=True),
        sweep(policy=["static"], blocks=[4, 7]).isel(policy=0, drop=True),
    )


def test_a_function_that_differs_on_the_worker_is_refused_and_a_rerun_is_advised_safely(
    sweep, here
):
    def moody(rho):
        return rho * (1 if threading.current_thread() is threading.main_thread() else 2)

    with pytest.raises(SweepError, match="gives other values on the worker") as raised:
        sweep("a.zarr", utility_shape=moody, settings={"overwrite": True})
    assert not load("a.zarr").done.any()
    assert "Set overwrite=false first" in raised.value.__notes__[0]


def test_a_bump_named_threshold_keeps_its_name_and_is_never_taken_for_ours(sweep, here):
    threshold = bump(1)
    threshold.__name__, threshold.__module__ = "threshold", "__main__"
    stored = sweep("a.zarr", policy=[threshold])
    assert (stored.policy.item(), fixed_rules(stored)) == ("threshold", [])
    with pytest.raises(SettingError, match="a function of yours there, but the built-in one here"):
        sweep("a.zarr", policy=["threshold"])
    with pytest.raises(SettingError, match="a function of yours there"):
        run_sweep(replay="a.zarr")
    with pytest.raises(SettingError, match="two functions named threshold"):
        sweep(policy=["threshold", threshold])


@pytest.mark.slow
def test_a_rule_is_known_as_one_and_is_refused_if_any_step_has_changed(sweep, here):
    def until(end):
        def rule(density, time):
            return density * (time < end)

        return rule

    stored = sweep("a.zarr", policy=["dynamic", "threshold", until(1100)], steps=1200, trials=1)
    assert fixed_rules(stored) == ["threshold", f"{__name__}.rule"]
    with pytest.raises(SettingError, match="has changed"):
        sweep("a.zarr", policy=until(1101), steps=1200, trials=1)
