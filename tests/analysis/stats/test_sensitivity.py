import json

import numpy as np
import pytest
import xarray as xr

from analysis import sensitivity
from runners.settings.samples import Bounds, draw

UNIT = Bounds(0.0, 1.0)
CUBE = dict.fromkeys(["alpha", "utility_full", "alpha_center"], UNIT)
# Of Ishigami's function with a = 7 and b = 0.1, from its exact partial variances.
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
FIRST, TOTAL = np.array([[V1, V2, 0], [V1 + V13, V2, V13]]) / (V1 + V2 + V13)


def sampled(ranges, size, method="saltelli"):
    """The coordinates of a store after this sample."""
    points = draw(ranges, method=method, size=size, seed=0)
    record = {"method": method, "size": size, "rows": points.given.tolist()}
    record["ranges"] = {name: interval.plain for name, interval in ranges.items()}
    coords = {name: ("point", list(points.column(name))) for name in ranges}
    numbers = ("point", np.arange(len(points)), {"sample": json.dumps(record)})
    return xr.Dataset(coords={"point": numbers, **coords})


def ishigami(sample):
    x, y, z = (np.pi * (2 * sample[name] - 1) for name in CUBE)
    return (np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)).assign_coords(sample.coords)


def test_ishigamis_known_indices_lie_in_intervals_that_are_the_same_each_time():
    values = ishigami(sampled(CUBE, 1024))
    indices = sensitivity(values)
    assert list(indices.parameter) == list(CUBE)
    for kind, exact in {"first": FIRST, "total": TOTAL}.items():
        low, high = indices[f"{kind}_low"], indices[f"{kind}_high"]
        np.testing.assert_allclose(indices[kind], exact, atol=0.03)
        assert ((low < exact) & (exact < high) & (high - low < 0.2)).all()
    assert indices.noise.isnull()
    shuffled = values.isel(point=np.random.default_rng(0).permutation(values.size))
    xr.testing.assert_identical(sensitivity(shuffled), indices)


def test_whole_numbers_that_make_rows_equal_and_other_dimensions():
    sample = sampled({"tax_start": Bounds(0, 1), "tax_end": Bounds(0, 2)}, 256)
    assert sample.sizes["point"] == 6
    weight = xr.DataArray([1, 0, np.nan], {"density": [0.1, 0.2, 0.3]})
    values = (sample.tax_start * weight + sample.tax_end).assign_coords(sample.coords)
    indices = sensitivity(values)
    expected = [[3 / 11, 8 / 11], [0, 1], [np.nan] * 2]  # the variances are 1/4 and 2/3
    np.testing.assert_allclose(indices["first"], expected, atol=0.03)
    np.testing.assert_allclose(indices.total, expected, atol=0.03)
    assert sensitivity(xr.full_like(values, 0.1)).total.isnull().all()


def test_one_range_explains_everything():
    indices = sensitivity(sampled({"alpha": UNIT}, 256).alpha, resamples=1)
    np.testing.assert_allclose([indices["first"], indices.total], 1, atol=0.02)


def test_noise_is_what_the_seeds_add_to_a_total_index():
    sample = sampled(CUBE, 1024)
    noise = np.random.default_rng(0).normal(0, 0.25, (sample.sizes["point"], 3))
    indices = sensitivity(sample.alpha + xr.DataArray(noise, dims=["point", "seed"]), resamples=9)
    assert indices.noise == pytest.approx(0.2, abs=0.02)  # (1/48) / (1/48 + 1/12)
    np.testing.assert_allclose(indices.total, [1, 0.2, 0.2], atol=0.05)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda runs: runs.where((runs.point != 7) | (runs.seed != 1)), "is NaN for 1 of"),
        (lambda runs: runs * np.nan, "is NaN for 80 of"),
        (lambda runs: runs.where(runs.point != 7, np.inf), "2 infinite values"),
        (lambda runs: runs.where(runs.point != 7, -np.inf), "2 infinite values"),
        (lambda runs: runs.isel(point=slice(20)), "20 points are cut out"),
        (lambda runs: runs.isel(point=3), "cut out"),
        (lambda runs: runs.sortby("alpha").assign_coords(point=runs.point.variable), "anew"),
        (lambda runs: runs.mean("point"), "no sample"),
        (lambda runs: sampled(CUBE, 8, "sobol").alpha, "a sobol sample"),
    ],
)
def test_what_is_not_a_whole_saltelli_sample_is_refused(spoil, message):
    with pytest.raises(ValueError, match=message):
        sensitivity(spoil(ishigami(sampled(CUBE, 8)).expand_dims(seed=[0, 1])))


def test_dropped_attributes_are_named_with_a_remedy_that_works():
    values = ishigami(sampled(CUBE, 8))
    passes = (values > 3).drop_attrs()  # as xr.where does in some versions
    with pytest.raises(ValueError, match=r"dropped.*assign_coords\(point=ds.point\)"):
        sensitivity(passes)
    restored = passes.assign_coords(point=values.point)
    xr.testing.assert_equal(sensitivity(restored), sensitivity(values > 3))
