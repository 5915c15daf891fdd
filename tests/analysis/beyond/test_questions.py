"""All of `make beyond` on tiny cities, and the stores that its questions refuse."""

import pytest

from analysis import beyond, open_store
from analysis.beyond.questions import CONTENT, QUESTIONS
from analysis.report.command import run_command
from runners import run_sweep
from schelling import SettingError
from tests.analysis.beyond.test_answer import refusal
from tests.stores import fill

pytestmark = pytest.mark.slow
TINY = {"blocks": 4, "capacity": 10, "trials_per_cell": 1, "steps": 3, "alpha": [0, 0.1, 1]}
KEPT = {  # what an experiment sweeps stays swept, over fewer values
    "tax_start": {"tax_start": [0, 2]},
    "tax_end": {"alpha": None, "steps": 10, "tax_end": [2, 5, None]},
    "finite_size": {"blocks": [3, 4]},
    "many_blocks": {"blocks": [3, 4]},
    "large_blocks": {"capacity": [6, 10]},
    "large_blocks_controls": {"capacity": [6, 10], "steps": None},
    "tax_shape": {"alpha_center": [0.5, 0.6]},
    "unequal_blocks": {"capacity_spread": [0, 0.4]},
    "altruists": {"alpha": 0, "altruists": [0, 0.5]},
    "minority": {"alpha": [0, 0.3], "group_share": [0.2, 0.5]},
    "relapse": {"tax_start": [0, 1], "tax_end": [2, None]},
    "mixing_tax": {"alpha": None},
    "lasting_mix": {"alpha": None, "steps": 10},
}


def page_of_tiny_cities(names, client, folder):
    for name in names:
        settings = TINY | KEPT.get(name, {})
        model = {key: value for key, value in settings.items() if value is not None}
        output = folder / f"{name}.zarr"
        small = {"model": model, "seeds": 2, "design": {"max_runs": 750}}
        run_sweep(name, output=output, client=client, report=False, **small)
    return beyond.write_beyond(folder).read_text(encoding="utf-8")


def test_the_page_answers_the_questions_that_have_stores(client, here):
    with pytest.raises(SettingError, match="holds none of the stores"):
        beyond.write_beyond(here)
    html = page_of_tiny_cities(["tax_start", "tax_end", "altruists"], client, here)
    assert {path.stem for path in here.glob("*.png")} == {"tax_start", "tax_end"}
    assert html.index("to reach U/N = 0.95") < html.index("<img")
    assert "have no store here: simple_rule" in html
    assert "is not answered. It needs altruists.zarr and tax_bill.zarr" in html
    assert "How late can a tax start? With steps = 3, Q = 4, H = 10" in html


def test_every_experiment_that_make_runs_gets_its_figure(client, here):
    assert 'class="notice"' not in page_of_tiny_cities(beyond.EXPERIMENTS, client, here)
    assert {path.stem for path in here.glob("*.png")} == set(QUESTIONS)


BOTH = {"policy": ["static", "dynamic"]}
BANDS = {"alpha_levels": [2, None]}
ENDS = {"alpha": 0.1, "tax_end": [1, 2]}
TAXES = [{"policy": "static", "alpha": 0.5}]
UNFIT = [
    ("tax_bands", {}, "does not sweep model.alpha_levels"),
    ("tax_bands", BANDS | {"alpha": [0, 0.5]}, "no runs with model.alpha=0.1"),
    ("tax_bands", BANDS | {"policy": "static"}, "no runs with model.policy=dynamic"),
    ("tax_bands", BANDS | {"density": [0.2, 0.3]}, "also sweeps model.density"),
    ("tax_bands", BANDS | {"seeds": 1}, "fewer than two finished seeds at"),
    ("tax_shape", {"alpha_center": [0.5, 0.6]}, "no runs with model.policy=triangle"),
    ("tent", BOTH | {"utility_full": [0, 0.5]}, "no runs with model.utility_shape=tent"),
    ("tax_bill", {}, "no runs with model.policy=static"),
    ("tax_end", ENDS, "it has no points"),
    ("finite_size", {}, "does not sweep model.blocks"),
    (
        "altruists",
        {"alpha": 0, "altruists": [0, 0.5]},
        "but tax_bill.zarr is not in the folder",
    ),
]


@pytest.mark.parametrize(("name", "model", "lack"), UNFIT)
def test_a_store_that_lacks_what_a_question_compares_is_named(name, model, lack, here, capsys):
    fill(here / f"{name}.zarr", **{"alpha": [0, 0.1]} | model)
    error = refusal(here, capsys)
    assert f"“{QUESTIONS[name].text}” is not answered" in error
    assert lack in error


def test_a_question_about_time_needs_histories(here, capsys):
    fill(here / "tax_end.zarr", tax_end=[1, 2], settings={"points": TAXES, "record": "final"})
    assert "record=history" in refusal(here, capsys)


def test_a_curve_that_stops_short_is_not_called_out_of_reach(here, capsys):
    fill(here / "tax_bands.zarr", alpha=[0, 0.1], **BANDS)
    fill(here / "tax_bands.zarr", alpha=[0, 1], alpha_levels=[None])
    assert "fewer than two finished seeds at dynamic, ᾱ = 1, k = 2" in refusal(here, capsys)


def test_runs_without_costs_are_not_compared_by_them(here):
    fill(here / "s.zarr", alpha=[0, 0.1], settings={"record": "final"}, **BOTH)
    runs = open_store(here / "s.zarr")
    some_lost = runs.assign(mean_tax_bill=runs.mean_tax_bill.where(runs.seed > 0))
    for older in (runs.drop_vars("mean_tax_bill"), some_lost):
        with pytest.raises(SettingError, match="did not record their costs"):
            QUESTIONS["tax_bill"].answer(older, CONTENT)


def test_altruists_are_set_only_beside_a_tax_in_their_own_city(here, capsys):
    fill(here / "altruists.zarr", alpha=0, altruists=[0, 0.5], density=0.4)
    fill(here / "tax_bill.zarr", alpha=[0, 0.1])
    assert "the two differ in model.density." in refusal(here, capsys)


def test_the_altruists_city_must_have_no_tax(here, capsys):
    fill(here / "altruists.zarr", alpha=0.1, altruists=[0, 0.5])
    fill(here / "tax_bill.zarr", alpha=[0, 0.1])
    assert "no runs with model.alpha=0." in refusal(here, capsys)


def test_a_damaged_store_is_a_failure_and_not_an_unfit_one(here):
    fill(here / "tax_bands.zarr", alpha=[0, 0.1], **BANDS)
    next((here / "tax_bands.zarr/utility").glob("c.0*")).unlink()
    assert run_command("beyond", "", beyond.write_beyond, [str(here)]) == 1
