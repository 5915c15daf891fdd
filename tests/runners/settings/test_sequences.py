import numpy as np
import pytest

from tests.runners.settings.test_checks import resolved
from tests.runners.settings.test_compose import checked


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("sort(range(0.1,0.4,0.1),reverse=true)", [0.1, 0.2, 0.3]),
        ("sort(range(0,1,0.4),reverse=true)", [0, 0.4, 0.8]),
        ("shuffle(range(start=0.1,stop=0.4,step=0.1))", [0.1, 0.2, 0.3]),
        ("range(0.3,-0.1,-0.1)", [0, 0.1, 0.2, 0.3]),
        ("range(2)", [0, 1]),
    ],
)
def test_a_range_stops_before_its_stop_in_either_direction(text, values):
    assert resolved(f"model.alpha={text}")["model"]["alpha"] == values


@pytest.mark.parametrize(("start", "step"), [(1, 0.1), (0.3, 0.1), (0.6, 0.05), (1, 0.0005)])
def test_an_array_that_counts_down_gives_the_decimals_that_were_meant(start, step):
    alphas = checked(model={"alpha": np.arange(start, -step / 2, -step)}).grid.axes["alpha"]
    assert alphas == tuple(round(n * step, 4) for n in range(round(start / step) + 1))


@pytest.mark.parametrize("values", [[0, 1 / 3, 2 / 3], [1e-20, 1e-15, 1], [2**-60, 2**-0.5]])
def test_values_that_are_not_float_error_stay_as_they_are(values):
    assert checked(model={"temperature": values}).grid.axes["temperature"] == tuple(values)
