import gc
import os
import signal
from functools import partial

import dask
import pytest
from distributed import Client
from hypothesis import HealthCheck, settings

from runners import run_sweep
from runners.store import layout
from tests.commands import TINY
from tests.held import GATE

os.environ["MPLBACKEND"] = "agg"
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
# These only save time, here and in the processes that tests start.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
os.fsync = lambda _: None  # tests/faults/disk.py checks each sync without making it
dask.config.refresh()
gc.set_threshold(50_000)
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def client():
    """A real cluster, in this process so that it starts at once."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1}
    local["scheduler_kwargs"] = {"dashboard": False}
    with Client(processes=False, protocol="tcp://", set_as_default=False, **local) as started:
        yield started


@pytest.fixture(scope="session")
def sweep(client):
    """`run_sweep` on a tiny city, with the model's parameters as keywords."""

    def run(output=None, *, seeds=2, settings=(), **model):
        call = partial(run_sweep, client=client, output=output, seeds=seeds, report=False)
        return call(model=TINY | model, **dict(settings))

    return run


@pytest.fixture
def store(tmp_path):
    return tmp_path / "s.zarr"


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(layout, "CHUNK", 100)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def hold(here):
    """While this file exists, workers stop halfway through the sweep HELD."""
    (here / "held.py").write_text(GATE, encoding="utf-8")
    (here / "hold").touch()
    return here / "hold"
