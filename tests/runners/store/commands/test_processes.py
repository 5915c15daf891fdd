"""The store, from processes of their own."""

import os
import sys

import pytest

from schelling import City
from tests.commands import ROOT, load, not_on_windows, run
from tests.stores import command, fill

pytestmark = pytest.mark.slow
STORE = [sys.executable, "-m", "runners.store"]
WITH_A_NEW_OUTPUT = """
from schelling import outputs
outputs.OUTPUTS = outputs.OUTPUTS | {"squares": outputs.Output("counts, squared", ("block",))}

from tests import stores
plain = stores.one_run
stores.one_run = lambda *run: plain(*run) | {"squares": plain(*run)["residents"] ** 2}
assert stores.command("check", "old") == stores.command("export", "old", "--output", "a.csv") == 0
stores.fill("new", seeds=[5])
assert stores.command("merge", "old", "new", "--output", "merged") == 0
assert stores.fill("old", seeds=[0, 1, 5]).computed == 1
assert stores.command("check", "old") == stores.command("check", "merged") == 0

import pathlib
next(pathlib.Path("new/squares").glob("c*")).unlink()
assert stores.command("check", "new") == 1
assert stores.command("check", "--repair", "new") == 0
assert stores.fill("new", seeds=[5]).computed == 1
"""


def test_a_newly_declared_output_is_stored_and_is_nan_for_older_runs(here):
    fill("old")
    process = run(
        [sys.executable, "-c", WITH_A_NEW_OUTPUT], env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert process.returncode == 0, process.stdout + process.stderr
    for path in ("old", "merged", "new"):
        stored = load(path)
        assert stored.squares.equals((stored.residents**2).where(stored.seed == 5))


@pytest.mark.windows
def test_piped_output_has_its_greek(store):
    fill(store, city=City((10, 10), groups={"α": [3, 1], "β": [1, 3]}))
    environment = {key: v for key, v in os.environ.items() if key != "PYTHONIOENCODING"}
    environment |= {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "α, β" in run([*STORE, "status", store], env=environment).stdout


@not_on_windows("it has no /dev/stdout")
def test_an_export_to_standard_output_joins_what_the_shell_put_there(store, here):
    fill(store)
    assert command("export", store, "--output", "runs.csv") == 0
    with (here / "log").open("wb", buffering=0) as log:
        log.write(b"before\n")
        assert run([*STORE, "export", store, "--output", "/dev/stdout"], stdout=log).returncode == 0
    assert (here / "log").read_bytes() == b"before\n" + (here / "runs.csv").read_bytes()
