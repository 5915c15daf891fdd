"""Samples of points."""

from collections import Counter

import numpy as np
import pytest

from runners.settings.samples import Bounds, draw
from tests.runners.inputs.test_points import DESIGN, checked
from tests.runners.settings.test_notices import TOWN


def test_vacancy_and_negative_ranges_are_sampled():
    ranges = {"liking": [-2, -1], "vacancy": [0.1, 0.5], "alpha_final": [0, 1]}
    settings = checked(model={"city": TOWN}, ranges=ranges, sample={"method": "sobol", "size": 8})
    grid = settings.grid
    assert all(-2 < liking < -1 for liking in grid.values("liking"))
    sizes = {int(np.ceil(count / (1 - v))) for v in grid.values("vacancy") for count in (7, 8)}
    assert (set(grid.block_sizes), grid.blocks, settings.notices) == (sizes, 2, [])


def test_ranges_come_in_one_order_and_can_be_dropped():
    ranges = {"tax_end": [1, 40], "steps": None, "density": [0.1, 0.5, "log"]}
    settings = checked(ranges=ranges, **DESIGN)
    assert list(settings.resolved["ranges"].items()) == [
        ("density", [0.1, 0.5, "log"]),
        ("tax_end", [1, 40]),
    ]
    assert settings.grid.points is None


@pytest.mark.parametrize("method", ["sobol", "latin"])
def test_a_sample_is_even_in_whole_numbers_and_in_logarithms(method):
    ranges = {"temperature": Bounds(1e-4, 1, log=True), "blocks": Bounds(2, 5)}
    points = draw(ranges, method=method, size=64, seed=0)
    assert Counter(points.column("blocks")) == dict.fromkeys([2, 3, 4, 5], 16)
    decades = np.floor(np.log10(points.column("temperature")))
    assert Counter(decades) == dict.fromkeys([-4, -3, -2, -1], 16)
    assert points.rows != draw(ranges, method=method, size=64, seed=1).rows


@pytest.mark.parametrize("method", ["sobol", "saltelli"])
def test_doubling_a_sample_only_appends_points(method):
    ranges = {"alpha": Bounds(0, 1), "blocks": Bounds(2, 3)}
    small, large = (draw(ranges, method=method, size=size, seed=3) for size in (8, 16))
    assert large.rows[: len(small)] == small.rows
    assert large.given[: len(large.given) // 2].tolist() == small.given.tolist()


def test_a_saltelli_sample_keeps_its_rows_in_order_with_their_repeats():
    points = draw(
        {"alpha": Bounds(0, 1), "blocks": Bounds(2, 3)}, method="saltelli", size=8, seed=0
    )
    rows = [points.rows[row] for row in points.given]
    assert len(points) < len(rows) == 32
    for a, b, *mixed in zip(*[iter(rows)] * 4, strict=True):
        assert mixed == [(b[0], a[1]), (a[0], b[1])]
