"""What pyproject.toml declares, against what the code imports and constraints.txt pins."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.commands import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PACKAGES = ("analysis", "runners", "schelling")
SYSTEMS = [("linux", "x86_64"), ("win32", "AMD64"), ("darwin", "arm64"), ("darwin", "x86_64")]


def names(requirements):
    return {canonicalize_name(Requirement(line).name) for line in requirements}


def imported(*folders):
    """The distributions that the folders' code imports."""
    modules = set()
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module.partition(".")[0])
    modules -= {*PACKAGES, *sys.stdlib_module_names}
    providers = packages_distributions()
    return {canonicalize_name(providers.get(module, [module])[0]) for module in modules}


def test_we_declare_what_we_import_and_nothing_else():
    extras = PROJECT["optional-dependencies"]
    assert imported(*PACKAGES) == names(PROJECT["dependencies"] + extras["geo"] + extras["parquet"])


@pytest.mark.parametrize(("system", "machine"), SYSTEMS)
@pytest.mark.parametrize("python", ["3.11", "3.14"])
def test_each_dependency_has_one_pin_within_its_range(system, machine, python):
    environment = {"sys_platform": system, "platform_machine": machine, "python_version": python}

    def applying(lines):
        requirements = (Requirement(line) for line in lines if not line.startswith("#"))
        return [r for r in requirements if not r.marker or r.marker.evaluate(environment)]

    pins = applying((ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines())
    versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    for lines in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for wanted in applying(lines):
            assert versions[canonicalize_name(wanted.name)] in wanted.specifier, wanted
