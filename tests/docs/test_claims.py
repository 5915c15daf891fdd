"""The docs' claims that need a whole sweep. test_findings.py has the others."""

import pytest

from analysis import critical_alpha
from analysis.report.summary.comparison import compare
from runners import run_sweep

pytestmark = pytest.mark.slow


def test_the_papers_012_is_within_the_scatter_of_its_few_seeds(client):
    runs = run_sweep(
        "phase", model={"policy": "dynamic", "density": 0.3}, seeds=100, client=client, report=False
    )
    row = compare([runs]).set_index("quantity").loc["critical ᾱ, dynamic"]
    assert row.ours == "0.097"
    assert "by 148 of 2,000 sets of three seeds, and by 47 of 2,000 sets of ten" in row.spread
    assert row.verdict == "differs, but within the scatter of three seeds"


@pytest.mark.parametrize("temperature", [0.01, 0.04])
def test_larger_blocks_need_more_tax(client, temperature):
    model = {"policy": "static", "capacity": [20, 200], "temperature": temperature}
    model["alpha"] = [0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8]
    boundary = critical_alpha(
        run_sweep("large_blocks", model=model, seeds=10, client=client, report=False)
    )
    assert boundary.range_high.sel(capacity=20) <= boundary.range_low.sel(capacity=200)
