"""Every public name documents its arguments, and its example runs."""

import doctest
import inspect
import re
import shutil
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

from runners.execution import compute
from tests.commands import ROOT
from tests.stores import InProcess, fill

PACKAGES = ["schelling", "runners", "analysis", "analysis.figures"]
PUBLIC = {
    f"{package}.{name}": getattr(import_module(package), name)
    for package in PACKAGES
    for name in import_module(package).__all__
}
every_name = pytest.mark.parametrize("name", PUBLIC)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Miniatures of the stores that the experiments of these names write."""
    folder = tmp_path_factory.mktemp("docstrings")
    shutil.copy(ROOT / "docs/town.csv", folder)
    shutil.copy(ROOT / "docs/tracts.geojson", folder)
    both = {"policy": ["static", "dynamic"]}
    grid = both | {"alpha": [0, 0.1, 0.3, 0.5, 1]}
    fill(folder / "results/phase.zarr", **grid, density=[0.1, 0.3])
    fill(folder / "results/groups.zarr", **grid, density=[0.6, 0.9], groups=2)
    sample = {"record": "final", "sample": {"method": "saltelli", "size": 4}}
    ranges = {"density": [0.1, 0.5], "alpha": [0, 1]}
    fill(folder / "results/sensitivity.zarr", **both, settings=sample | {"ranges": ranges})
    design = {"record": "final", "design": {"search": True, "target": 0.8, "max_runs": 400}}
    fill(folder / "results/design.zarr", **both, settings=design | {"ranges": {"alpha": [0, 1]}})
    return folder


@every_name
def test_its_example_runs(name, results, monkeypatch):
    monkeypatch.chdir(results)
    monkeypatch.setattr(compute, "Pool", InProcess)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    plt.close("all")
    assert outcome.attempted
    assert not outcome.failed


@every_name
def test_its_arguments_and_result_are_described(name):
    public, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    if inspect.isclass(public) and issubclass(public, Exception):
        assert "Examples\n---" in text
        return
    entries = re.findall(r"^\**(\w[\w, ]*?)(?: :|$)", text, re.MULTILINE)
    described = {word for entry in entries for word in entry.split(", ")}
    assert set(inspect.signature(public).parameters) <= described
    assert inspect.isclass(public) or "Returns\n---" in text
