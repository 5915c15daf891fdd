"""Reports on groups: their opening, measures other than U/N, and stores too large for memory."""

import re

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.report import terminal
from analysis.report.summary import results
from tests.analysis.report.sections import test_groups
from tests.stores import fill

pytestmark = pytest.mark.slow
report, swept = test_groups.report, test_groups.swept
MIXED = {"measure": "group_dissimilarity", "threshold": 0.3, "direction": "falling"}


def test_it_opens_with_mixing_and_padding_is_no_group(swept, report):
    data = analysis.open_store(swept).load()
    indices = analysis.segregation(data, history=True).mean("seed")
    history, utility = indices.group_dissimilarity, analysis.group_utility(data).mean("seed")
    worst = history.isel(time=-1, drop=True).argmax(...)
    text, drawn = report(swept)
    said = terminal.summarize(results.Results(analysis.open_store(swept, lazy=False)))
    start, end = history.isel(worst).values[[0, -1]]
    each = ", ".join(
        f"{value:.3f} for group {group}"
        for group, value in enumerate(utility.isel(worst).dropna("group").values)
    )
    for opening in (text, said):
        assert opening.startswith("The groups end furthest apart with ")
        assert f"from {start:.3f} at the start to {end:.3f} ± " in opening
        assert f": {each}." in opening
        assert "nan" not in opening.split()
    assert next(iter(drawn)) == "city"
    assert "equilibrium" not in drawn
    titles = [ax.get_title() for ax in drawn["history_group_dissimilarity"]().axes]
    assert titles == ["G = 2", "G = 3"]

    folder = swept.with_name("s-report")
    summary = pd.read_csv(folder / "summary.csv")
    for name in ("group_dissimilarity", "theil"):
        np.testing.assert_allclose(summary[name], indices[name].isel(time=-1).values.ravel())
    least = analysis.group_utility(data).min("group").mean("seed")
    np.testing.assert_allclose(summary.worst_group_utility, least.values.ravel())
    groups = pd.read_csv(folder / "groups.csv")
    assert groups.group.tolist() == [0, 0, 1, 0, 1, 2] * 2
    assert groups.residents.tolist() == [32, 16, 16, 11, 11, 10] * 2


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
