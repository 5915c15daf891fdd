"""The package as it is installed, and the rules of its layout."""

import ast
import os
import site
import sys
import venv
from importlib import import_module

import pytest

from tests.commands import QUICK, ROOT, load, run

SIMULATE = "from schelling import *; print(simulate(Model(trials=100)).utility)"


def test_a_wheel_runs_outside_the_checkout_beside_a_users_own_modules(here, tmp_path_factory):
    prefix = tmp_path_factory.mktemp("installed")
    venv.create(prefix)
    (packages,) = prefix.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    assert run([*pip, "wheel", *offline, "-w", prefix, ROOT]).returncode == 0
    install = ["install", *offline, "--ignore-installed", *prefix.glob("*.whl")]
    assert run([prefix / "bin/python", *pip[1:], *install]).returncode == 0
    for name in ("analysis", "conf", "runners", "schelling"):
        (here / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    (here / "mine.py").write_text("def u(rho): return rho * (1 - rho)")

    arguments = ["+experiment=phase", *QUICK, "model.density=0.3", "model.utility_shape=mine.u"]
    arguments += ["model.alpha=0.1", "engine=numpy", "record=final", "seeds=2", "cluster.workers=1"]
    result = run([prefix / "bin/schelling-sweep", *arguments, "cluster.dashboard=null"])
    assert result.returncode == 0, result.stderr
    assert load("results/phase.zarr").done.all()
    assert run([prefix / "bin/schelling-report", "results/phase.zarr"]).returncode == 0
    assert (here / "results/phase-report/curves.png").exists()


def test_a_damaged_or_unwritable_compile_cache_still_runs(tmp_path):
    def simulate(cache):
        only = {
            "NUMBA_CACHE_DIR": str(cache),
            "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        }
        return run([sys.executable, "-c", SIMULATE], env=os.environ | only).stdout

    expected = simulate(tmp_path)
    (index,) = tmp_path.rglob("*.nbi")
    whole = index.stat().st_size
    index.write_bytes(index.read_bytes()[:40])
    assert float(simulate(tmp_path)) == float(expected)
    assert index.stat().st_size == whole
    assert simulate(index / "not a folder") == expected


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
    ],
)
def test_imports_point_one_way(package, banned):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                name = getattr(node, "module", None) or node.names[0].name
                assert name.partition(".")[0] not in banned, path


@pytest.mark.parametrize("package", ["schelling", "runners", "analysis", "analysis.figures"])
def test_the_public_api_is_documented(package):
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in import_module(package).__all__ if f"`{name}" not in page] == []
