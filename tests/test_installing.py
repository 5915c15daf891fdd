"""The package as it is installed."""

import os
import re
import site
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.commands import QUICK, ROOT, load, run, started

BUILD_EDITABLE = "import sys, hatchling.build as b; print(b.build_editable(sys.argv[1]))"

pytestmark = pytest.mark.slow


def test_an_editable_install_copies_nothing(tmp_path):
    built = run([sys.executable, "-c", BUILD_EDITABLE, tmp_path], cwd=ROOT)
    with zipfile.ZipFile(tmp_path / built.stdout.strip()) as wheel:
        (pointer,) = (name for name in wheel.namelist() if ".dist-info/" not in name)
        assert Path(wheel.read(pointer).decode().strip()) == ROOT


def test_a_clone_finds_its_settings_beside_a_users_own_conf(here):
    (here / "conf").mkdir()
    (here / "conf/__init__.py").touch()
    (here / "conf/config.yaml").write_text("seeds: 77", encoding="utf-8")
    command = [sys.executable, "-m", "runners.sweep", "+experiment=phase", "--cfg"]
    assert "seeds: 10" in run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}).stdout


def test_a_wheel_runs_outside_the_checkout_beside_a_users_own_modules(here, tmp_path_factory):
    prefix = tmp_path_factory.mktemp("installed")
    venv.create(prefix)
    paths = sysconfig.get_paths("venv", vars={"base": prefix, "platbase": prefix})
    packages, scripts = Path(paths["purelib"]), Path(paths["scripts"])
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()), encoding="utf-8")
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    assert run([*pip, "wheel", *offline, "-w", prefix, ROOT]).returncode == 0
    install = ["install", *offline, "--ignore-installed", *prefix.glob("*.whl")]
    assert run([scripts / "python", *pip[1:], *install]).returncode == 0
    installed = {path.name for path in packages.iterdir() if path.is_dir() and "." not in path.name}
    assert installed == {"analysis", "runners", "schelling"}
    (here / "conf").mkdir()
    for name in ("analysis", "conf/__init__", "runners", "schelling"):
        (here / f"{name}.py").write_text("raise SystemExit('the wrong module')", encoding="utf-8")
    (here / "mine.py").write_text("def u(rho): return rho * (1 - rho)", encoding="utf-8")

    arguments = ["+experiment=phase", *QUICK, "model.density=0.3", "model.utility_shape=mine.u"]
    arguments += ["model.alpha=0.1", "engine=numpy", "record=final", "seeds=2", "cluster.workers=1"]
    result = run([scripts / "schelling-sweep", *arguments, "cluster.dashboard=null"])
    assert result.returncode == 0, result.stderr
    assert load("results/phase.zarr").done.all()
    assert run([scripts / "schelling-report", "results/phase.zarr"]).returncode == 0
    assert (here / "results/phase-report/curves.png").exists()
    status = run([scripts / "schelling-store", "status", "results/phase.zarr"])
    assert "4 of 4 runs" in status.stdout
    with started([scripts / "python", "-P", "-m", "analysis.explore", "--port", "0"]) as server:
        link = re.search(r"http://\S+\w/?", server.stdout.readline())[0]
        with build_opener(ProxyHandler({})).open(link) as response:
            assert b"bokeh.min.js" in response.read()
