import nbclient
import nbformat
import pytest

from tests.commands import ROOT

pytestmark = pytest.mark.slow
NOTEBOOKS = sorted((ROOT / "analysis/notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_from_top_to_bottom(path, here, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    assert path.stat().st_size < 200_000
    notebook = nbformat.read(path, as_version=4)
    (size,) = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    size.source = """
seeds, trials, max_runs = 3, 300, 250
import functools
run_sweep = functools.partial(run_sweep, cluster={"workers": 1, "dashboard": None})
"""
    nbclient.execute(notebook, cwd=here, timeout=200)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    plots = sum(cell.source.startswith("figures.plot") for cell in notebook.cells)
    assert sum("image/png" in output.get("data", {}) for output in outputs) == plots > 0
    assert not any("Warning" in output.get("text", "") for output in outputs)
