"""Reports in a measure other than U/N, and on groups too many to hold in memory."""

import re

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.report.summary import results
from tests.analysis import test_group_report
from tests.stores import fill

report, swept = test_group_report.report, test_group_report.swept
MIXED = {"measure": "group_dissimilarity", "threshold": 0.3, "direction": "falling"}


def test_a_store_that_is_read_by_chunk_gives_the_same_page(swept, report, monkeypatch):
    whole = report(swept)[0]
    monkeypatch.setattr(results, "LOAD_BYTES", 64)
    text, drawn = report(swept)
    assert text == whole
    assert all(draw().axes[0].has_data() for draw in drawn.values())


def test_a_boundary_is_drawn_and_worded_in_its_measure(store, report):
    model = {"groups": 2, "density": 0.8, "capacity": 20, "trials": 200, "move_rate": 1}
    policies = ["static", "dynamic"]
    fill(store, alpha=[0, 1], policy=policies, settings={"boundary": MIXED}, **model)
    data, (text, drawn) = analysis.open_store(store), report(store)
    assert "dissimilarity first falls below 0.3. With the static policy, that happens when" in text
    assert "U/N first" not in text
    assert "thought experiment" not in text
    values = analysis.segregation(data).group_dissimilarity
    expected = analysis.critical_value(values, threshold=0.3, direction="falling").value
    saved = pd.read_csv(store.with_name("s-report") / "critical_alpha.csv")
    np.testing.assert_allclose(saved.alpha_c, expected)

    def dotted(name):
        lines = drawn[name]().axes[0].lines
        return [line.get_ydata()[0] for line in lines if line.get_linestyle() == ":"]

    assert (dotted("curves_group_dissimilarity"), dotted("curves")) == ([0.3], [])
    diagram, bar = drawn["phase_diagram"]().axes
    assert bar.get_ylabel() == drawn["tax_bill"]().axes[0].get_ylabel() == "dissimilarity of groups"
    np.testing.assert_allclose(diagram.collections[0].get_array()[0], values[0].mean("seed"))


def test_a_design_is_drawn_and_worded_in_its_measure(store, report):
    goal = {"search": True, "measure": "group_dissimilarity", "target": 0.9, "max_runs": 124}
    settings = {"design": goal, "ranges": {"alpha": [0.2, 1]}, "record": "final"}
    fill(store, seeds=1, groups=2, density=0.8, settings=settings)
    best, (text, drawn) = analysis.cheapest_tax(analysis.open_store(store)), report(store)
    confirmed = f"{float(best.measure):.3f} ± {float(best.measure_se):.3f}"
    assert text.startswith("The cheapest tax found for mean group dissimilarity ≤ 0.9 is")
    assert f"It gives {confirmed}" in text
    assert re.search(f"chosen taxes, the groups' dissimilarity .*? ends at {confirmed}", text)
    ax = drawn["design"]().axes[0]
    assert ax.get_ylabel() == "dissimilarity of groups"
    assert ax.lines[1].get_ydata() == pytest.approx([float(best.measure)])
