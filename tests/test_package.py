"""The rules of the package's layout."""

import ast
import sys
from importlib import import_module

import pytest

from tests.commands import ROOT, SIMULATE, run


def test_workers_and_single_runs_load_no_more_than_they_need():
    def loaded(code):
        return set(
            run([sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]).stdout.split()
        )

    assert {"numba", "hydra", "dask", "xarray", "zarr"} & loaded(SIMULATE) == {"numba"}
    assert {"schelling", "matplotlib", "analysis"} & loaded("import runners.cluster.task") == {
        "schelling"
    }


@pytest.mark.parametrize(
    ("package", "banned"),
    [
        ("schelling", {"runners", "analysis", "hydra", "omegaconf", "dask", "xarray", "zarr"}),
        ("analysis", {"runners", "hydra", "omegaconf"}),
        ("runners/store", {"runners.cluster", "runners.settings", "runners.search"}),
        ("runners/cluster", {"runners.store", "runners.settings", "runners.search", "analysis"}),
        ("runners/search", {"runners.store", "runners.cluster", "runners.settings.checks"}),
    ],
)
def test_imports_point_one_way(package, banned):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                name = getattr(node, "module", None) or node.names[0].name
                assert not any(f"{name}.".startswith(f"{ban}.") for ban in banned), path


@pytest.mark.parametrize("package", ["schelling", "runners", "analysis", "analysis.figures"])
def test_the_public_api_is_documented(package):
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in import_module(package).__all__ if f"`{name}" not in page] == []
