"""Sobol indices from real stores."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from analysis import largest_density, open_store, sensitivity
from runners import run_sweep
from tests.commands import TINY, load
from tests.stores import fill

pytestmark = pytest.mark.slow


def test_a_store_gives_indices_for_each_policy_and_any_measure(client, here, capsys):
    dataset = run_sweep(
        model=TINY | {"policy": ["static", "dynamic"]},
        ranges={"alpha_center": [0.1, 0.9], "alpha": [0, 1]},
        sample={"method": "saltelli", "size": 8},
        seeds=2,
        record="final",
        output="s.zarr",
        client=client,
    )
    assert "Sobol indices" in capsys.readouterr().out
    indices = sensitivity(dataset)
    for measure in (indices, sensitivity(largest_density(dataset))):
        static, dynamic = measure.total.sel(parameter="alpha_center")
        assert static == 0 < dynamic
    table = pd.read_csv("s-report/sensitivity.csv").set_index(["policy", "parameter"])
    np.testing.assert_allclose(table.total_high, indices.total_high.values.ravel())
    assert (here / "s-report/sensitivity.png").exists()
    with pytest.raises(ValueError, match="unfinished"):
        sensitivity(dataset.assign(done=dataset.done & (dataset.point != 5)))
    with pytest.raises(ValueError, match="is NaN for 4 of"):
        sensitivity(dataset.assign(utility=dataset.utility.where(dataset.point != 5)))


def saltelli(output, ranges, **model):
    settings = {"sample": {"method": "saltelli", "size": 4}, "ranges": ranges}
    fill(output, seeds=1, settings=settings, **model)
    return open_store(output)


def test_a_history_has_indices_at_the_steps_that_every_point_reaches(store):
    stored = saltelli(store, {"alpha": [0, 1], "steps": [1, 3]}, move_rate=1, temperature=0.01)
    by_step = sensitivity(stored.utility_history, resamples=9)
    assert by_step.total.notnull().all("parameter").values.tolist() == [False, True, False, False]
    xr.testing.assert_equal(by_step.sel(time=1), sensitivity(stored.sel(time=1), resamples=9))


def test_the_indices_are_of_the_latest_sample_whatever_the_earlier_ones_held_fixed(here):
    ranges = {"alpha": [0, 1], "temperature": [0.01, 1]}
    saltelli("s.zarr", ranges | {"density": [0.2, 0.6]})
    earlier = saltelli("s.zarr", ranges, density=0.3)
    latest = saltelli("s.zarr", ranges, density=0.5)
    alone = saltelli("alone.zarr", ranges, density=0.5)
    for data in (latest, latest.utility, load("s.zarr")):
        xr.testing.assert_equal(sensitivity(data, resamples=9), sensitivity(alone, resamples=9))

    # Release 1.1 left the earlier sample's mark in the store, and plain xarray shows it.
    mark = json.loads(earlier.point.sample)
    del mark["fixed"]
    latest.point.attrs["sample"] = json.dumps(mark)
    xr.testing.assert_equal(sensitivity(latest, resamples=9), sensitivity(alone, resamples=9))
    with pytest.raises(ValueError, match=r"with analysis\.open_store"):
        sensitivity(latest.utility)
