import numpy as np
import pytest
import xarray as xr

from analysis import beyond
from analysis.beyond import costs, variants
from analysis.beyond.answer import Range, boundaries
from runners import run_sweep
from schelling import SettingError

ALPHA = [0, 0.1, 0.2, 0.3, 0.4]
TINY = {"blocks": 4, "capacity": 10, "trials_per_cell": 1, "steps": 3, "alpha": [0, 0.1, 1]}
KEPT = {  # what an experiment sweeps stays swept, over fewer values
    "tax_start": {"tax_start": [0, 2]},
    "tax_end": {"alpha": None, "steps": 10, "tax_end": [2, 5, None]},
    "many_blocks": {"blocks": [3, 4]},
    "large_blocks": {"capacity": [6, 10]},
    "large_blocks_controls": {"capacity": [6, 10], "steps": None},
    "tax_shape": {"alpha_center": [0.5, 0.6]},
    "unequal_blocks": {"capacity_spread": [0, 0.4]},
    "altruists": {"alpha": 0, "altruists": [0, 0.5]},
}


def curves(**by_name):
    """Four nearly equal seeds of each curve along α."""
    return {
        name: xr.DataArray(
            np.add.outer(values, [-1e-5, 1e-5] * 2), {"alpha": ALPHA, "seed": range(4)}
        )
        for name, values in by_name.items()
    }


def test_an_answer_follows_the_runs_at_each_target():
    shapes = curves(
        early=[0.5, 0.92, 0.93, 0.94, 0.96],
        smooth=[0.5, 0.8, 0.96, 0.97, 0.98],
        never=[0.5, 0.8, 0.91, 0.92, 0.93],
    )
    levels = xr.DataArray([2, np.nan, 4], dims="alpha_levels", name="alpha_levels")
    answer = variants.bands(xr.concat(shapes.values(), levels).to_dataset(name="utility"))
    assert answer.by_target == [
        "Against the smooth tax's 0.1 to 0.2: less at k = 2; no clear difference at k = 4.",
        "Against the smooth tax's 0.1 to 0.2: more at k = 2, 4.",
    ]
    assert list(answer.table["range for 0.95"]) == ["0.3 to 0.4", "0.1 to 0.2", "out of reach"]


def test_ranges_that_touch_differ_but_equal_or_unknown_ones_do_not():
    assert Range(0, 0.1).versus(Range(0.1, 0.2)) == "less"
    for same in (Range(0, 0), Range(0.1, 0.2), Range(np.inf, np.inf)):
        assert same.versus(same) == "no clear difference"
    assert Range(np.nan, np.nan).versus(Range(0, 0.1)) == "too few runs"
    passed = curves(utility=[1, 1, 1, 1, 1])["utility"].isel(alpha=slice(1, None))
    assert str(Range.of(boundaries(passed)[0.9])) == "at most 0.1"


def test_the_least_cost_need_not_be_that_of_the_first_tax_to_pass():
    utility = [0.5, 0.8, 0.92, 0.96, 0.85]
    runs = xr.Dataset(curves(utility=utility, bill=[0, 0.0905, 0.0805, 0.0505, 0.0405]))
    assert costs.least_cost(runs.isel(alpha=slice(4)), "bill", 0.9) == (0.05, 0.051)
    assert costs.least_cost(runs, "bill", 0.9).high == 0.051  # the cheaper tax does not pass
    assert str(costs.least_cost(runs.isel(alpha=slice(3)), "bill", 0.95)) == "out of reach"


def page_of_tiny_cities(names, client, folder):
    for name in names:
        settings = TINY | KEPT.get(name, {})
        model = {key: value for key, value in settings.items() if value is not None}
        output = folder / f"{name}.zarr"
        run_sweep(name, output=output, model=model, seeds=2, client=client, report=False)
    return beyond.write_beyond(folder).read_text(encoding="utf-8")


def test_the_page_answers_the_questions_that_have_stores(client, here, quick_figures):
    with pytest.raises(SettingError, match="holds none of the stores"):
        beyond.write_beyond(here)
    html = page_of_tiny_cities(["tax_start", "tax_end", "altruists"], client, here)
    assert {path.stem for path in here.glob("*.png")} == {"tax_start", "tax_end"}
    assert html.index("to reach U/N = 0.95") < html.index("<img")
    assert "Left out, for want of a store: simple_rule" in html
