"""The report on every kind of store, with its figures drawn."""

import pandas as pd
import pytest

from analysis import paper
from analysis.report import main
from runners import run_sweep
from schelling import City
from tests.analysis.report.test_command import figures
from tests.stores import command

pytestmark = pytest.mark.slow
STORES = {
    "one run": ({"seeds": 1}, {"city", "history", "densities", "split"}),
    "no history": (
        {"alpha": [0, 1], "settings": {"record": "final"}},
        {"city", "curves", "densities", "split", "tax_bill"},
    ),
    "not alpha": (
        {"steps": [0, 2, None], "move_rate": 1, "blocks": [1, 4]},
        {"phase_diagram", "curves", "history", "densities", "split"},
    ),
    "points by alpha": (
        {
            "alpha": [0, 1],
            "settings": {
                "points": [
                    {"policy": "static", "tax_end": None},
                    {"policy": "threshold", "tax_end": 2},
                ],
                "record": "final",
                "boundary": {"threshold": 0},
            },
        },
        {
            "tax_bill",
            "phase_diagram",
            "boundary",
            "parameters",
            "curves",
            "densities",
            "split",
            "equilibrium",
        },
    ),
    "a sample": (
        {
            "seeds": 1,
            "settings": {"ranges": {"tax_end": [1, 90]}, "sample": {"method": "latin", "size": 50}},
        },
        {"parameters"},
    ),
    "names only": (
        {"policy": ["static", "dynamic"], "alpha": [0.2], "city": City((5, 9), names=("$", "b"))},
        {"city", "curves", "history", "densities", "split"},
    ),
}


@pytest.mark.parametrize("kind", STORES)
def test_the_report_copes_with_any_store(sweep, here, kind, quick_figures):
    arguments, expected = STORES[kind]
    sweep("s.zarr", **arguments)
    assert main(["s.zarr/"]) == 0
    assert figures(here / "s-report") == expected
    assert (here / "s-report/critical_alpha.csv").exists() == ("alpha" in arguments)
    assert "quoted from the paper" not in (here / "s-report/index.html").read_text(encoding="utf-8")


def test_a_half_finished_store_and_an_empty_one(sweep, here, quick_figures):
    sweep("s.zarr", policy=["static"], alpha=[0, 0.5], capacity=[10])
    sweep("s.zarr", policy="dynamic", alpha=[0.2, 1], capacity=12, seeds=[7])
    assert main(["s.zarr"]) == 0
    assert "6 of the grid&#39;s 48 runs" in (here / "s-report/index.html").read_text(
        encoding="utf-8"
    )
    assert {"phase_diagram", "equilibrium"} < figures(here / "s-report")

    (here / "s-report/mine.png").write_text("mine", encoding="utf-8")
    for chunk in (here / "s.zarr/done").glob("[c0-9]*"):
        chunk.unlink()
    assert main(["s.zarr"]) == 1
    assert command("check", "--repair", "s.zarr") == 0
    assert main(["s.zarr"]) == 0
    assert figures(here / "s-report") == {"mine"}


def test_the_paper_from_one_seed(client, here, quick_figures):
    for name in paper.EXPERIMENTS:
        run_sweep(name, output=f"{name}.zarr", seeds=1, client=client, report=False)
    paper.write_paper(here)
    numbers = {name[3:5] for name in figures(here) if name.startswith("fig")}
    assert numbers == {"02", "03", "05", "06", "07", "08", "09", "10", "11"}
    assert (here / "policies.gif").stat().st_size > 10_000
    assert len(pd.read_csv(here / "comparison.csv")) == 25
