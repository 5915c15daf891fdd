"""The rules of the package's layout."""

import ast
import graphlib
import sys
from collections import defaultdict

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


@pytest.mark.slow
def test_a_sweep_and_its_report_load_no_library_of_shapes(tmp_path):
    code = (
        "import sys, pathlib; from tests.stores import fill; from analysis.report import main;"
        "fill(pathlib.Path(sys.argv[1]), groups=2, nearby=0.5); assert not main(sys.argv[1:]);"
        "print(*sys.modules)"
    )
    modules = run([sys.executable, "-c", code, str(tmp_path / "a.zarr")]).stdout.split()
    assert "analysis.figures.shapes" in modules
    assert not {"geopandas", "shapely", "pyogrio", "pyproj"} & set(modules)


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


FILES = {
    name_of(path): path
    for package in ("schelling", "analysis", "runners")
    for path in (ROOT / package).rglob("*.py")
}


def imports(module):
    """Late ones too, and those that only serve types."""
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            wholes = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (whole if whole in FILES else node.module for whole in wholes)


def within(module, package):
    return f"{module}.".startswith(f"{package}.")


@pytest.mark.parametrize(
    ("package", "banned"),
    [
        ("schelling", {"runners", "analysis", "hydra", "omegaconf", "dask", "xarray", "zarr"}),
        ("analysis", {"runners", "hydra", "omegaconf"}),
        ("analysis.reading", {"analysis.stats", "analysis.figures", "analysis.report"}),
        (
            "analysis.store",
            {"analysis.reading", "analysis.stats", "analysis.figures", "analysis.report"},
        ),
        ("analysis.stats", {"analysis.figures", "analysis.report", "matplotlib"}),
        ("runners.inputs", {"runners.settings", "hydra", "omegaconf"}),
        ("runners.settings", {"runners.search", "runners.store", "runners.execution"}),
        ("runners.store", {"runners.cluster", "runners.settings", "runners.search"}),
        ("runners.cluster", {"runners.store", "runners.settings", "runners.search", "analysis"}),
        ("runners.search", {"runners.store", "runners.cluster", "runners.settings.checks"}),
    ],
)
def test_imports_point_one_way(package, banned):
    for module in (module for module in FILES if within(module, package)):
        for name in imports(module):
            assert not any(within(name, ban) for ban in banned), f"{module} imports {name}"


def test_no_circle_of_imports_joins_modules_or_folders():
    among_modules, among_siblings = defaultdict(set), defaultdict(set)
    for module in FILES:
        for name in FILES.keys() & set(imports(module)) - {module}:
            among_modules[module].add(name)
            ours, theirs = module.split("."), name.split(".")
            depth = next(
                (i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), 0
            )
            if depth:
                among_siblings[".".join(ours[: depth + 1])].add(".".join(theirs[: depth + 1]))
    for graph in (among_modules, among_siblings):
        assert list(graphlib.TopologicalSorter(graph).static_order())  # a circle raises


def test_no_private_part_of_zarr_is_imported():
    assert not [module for module in FILES for name in imports(module) if within(name, "zarr.core")]
