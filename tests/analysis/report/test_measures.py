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
    history = indices.group_dissimilarity
    text, drawn = report(swept)
    said = terminal.summarize(results.Results(analysis.open_store(swept, lazy=False)))
    ends = history.isel(time=-1, drop=True)
    best = history.sel(groups=(ends.sel(alpha=0) - ends.sel(alpha=1)).idxmax())
    (start, end), free = best.sel(alpha=1).values[[0, -1]], best.sel(alpha=0).values[-1]
    for opening in (text, " ".join(said.split())):
        assert opening.startswith("Nothing that was tried leaves the groups clearly more mixed")
        assert f"starts at {start:.2f} and ends at {end:.2f}, against {free:.2f} with no" in opening
        assert "nan" not in opening.split()
    assert list(drawn)[:2] == ["mixing", "city"]
    bars = [bar.get_width() for ax in drawn["mixing"]().axes for bar in ax.patches]
    np.testing.assert_allclose(
        bars, ends.sel(groups=[2, 3]).transpose("groups", ...).values.ravel()
    )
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
    assert text.startswith("An aimed tax keeps the groups mixed at ")
    assert "“mixed” means that the dissimilarity of groups ends below 0.3." in text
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
    assert text.startswith("The cheapest tax found that keeps the groups mixed is an aimed")
    assert f"On fresh seeds, mean group dissimilarity is {confirmed}" in text
    assert re.search(f"the seeds that confirmed them.*? {confirmed}", text)
    assert best.status.item().endswith("alpha is at the edge of its range")  # 0.2 could be lower
    assert "Note that" in text and "alpha is at the edge of its range." in text
    runs = pd.read_csv(store.with_name("s-report") / "summary.csv")
    runs = runs[~np.isclose(runs.alpha, float(best.alpha)) & (runs.group_dissimilarity <= 0.9)]
    cheaper = (runs.mean_tax_bill < float(best["cost"])).sum()
    assert f"margin of safety{f', so it passed over {cheaper} ' if cheaper else '.'}" in text
    assert "ranges.alpha 0.2, 1 design.search True" in text
    ax = drawn["design"]().axes[0]
    assert ax.get_ylabel() == "dissimilarity of groups"
    assert ax.lines[1].get_ydata() == pytest.approx([float(best.measure)])


def test_an_edge_that_cannot_be_widened_is_left_to_the_status(store, report):
    goal = {"search": True, "target": 0.01, "max_runs": 124}
    fill(store, seeds=1, settings={"design": goal, "ranges": {"alpha": [0, 1]}, "record": "final"})
    text, _ = report(store)
    assert text.startswith("No tax is needed, since even doing nothing keeps residents")
    assert "edge of its range" not in text
    assert "edge of its range" in pd.read_csv(store.with_name("s-report") / "design.csv").status[0]


def test_sections_on_a_threshold_that_every_run_passes_go_but_their_files_stay(store, report):
    content = {"groups": 2, "utility_of": "share", "utility_shape": "step", "wanted": 0.01}
    fill(store, policy=["static", "dynamic"], alpha=[0, 1], steps=None, move_rate=1, **content)
    text, drawn = report(store)
    assert not re.search("Critical|Reduction|dotted", text)
    assert "phase_diagram" not in drawn
    assert "model.steps 4 " in text
    assert "null" not in text.partition("Provenance")[2].partition("These commands")[0]
    for name in ("critical_alpha", "reduction", "mixing", "groups", "summary"):
        assert (store.with_name("s-report") / f"{name}.csv").exists()


def test_a_summary_has_morans_i_only_where_places_matter(store):
    for nearby in (0, 0.5):
        fill(store, groups=2, density=0.8, nearby=nearby, settings={"overwrite": True})
        data = analysis.open_store(store, lazy=False)
        moran = float(analysis.clustering(data).moran.isel(group=0).mean())
        said = terminal.summarize(results.Results(data))
        assert (f"Moran's I ends at {moran:z.2f}." in said) == ("Moran" in said) == bool(nearby)
