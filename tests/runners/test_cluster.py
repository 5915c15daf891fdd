"""What can be shown of the cluster's code without starting a process."""

import signal

import cloudpickle
import dask.config
import pytest

from runners import SweepError, run_sweep
from runners.cluster import start
from runners.cluster.dispatch import Dispatcher
from runners.cluster.functions import functions_by_value
from runners.grid_checks import build_grid
from runners.interrupts import uninterrupted
from runners.sweep import main
from tests.commands import TINY


def test_a_cluster_that_is_slow_to_close_fails_no_sweep(client, monkeypatch):
    def time_out(*_):
        raise TimeoutError

    def open_client(_options, stack):
        stack.callback(time_out)
        return client, None

    monkeypatch.setattr(start, "open_client", open_client)
    assert run_sweep(model=TINY, seeds=1, report=False).done.all()
    monkeypatch.setattr(Dispatcher, "try_a_worker", time_out)
    with pytest.raises(SweepError, match=r"The cluster failed: TimeoutError"):
        run_sweep(model=TINY, seeds=1, report=False)


@pytest.mark.parametrize("memory", ["4000", "4e3", "'4000'", "1.5"])
def test_a_bare_number_is_too_little_memory(here, capsys, memory):
    assert main(["cluster=slurm", f"cluster.memory={memory}"]) == 2
    assert "a bare number counts bytes. Give the units" in capsys.readouterr().err
    assert not list(here.iterdir())


@pytest.mark.parametrize("memory", ["4000MB", "4000000000", "0"])
def test_other_memory_gets_as_far_as_the_queue(here, capsys, monkeypatch, memory):
    monkeypatch.setenv("PATH", "")
    assert main(["cluster=slurm", f"cluster.memory={memory}"]) == 1
    assert "needs the command sbatch" in capsys.readouterr().err


def test_a_sites_bare_number_is_refused_too(here, capsys):
    with dask.config.set({"jobqueue.slurm.memory": 4000}):
        assert main(["cluster=slurm"]) == 2
    assert "cluster.memory=4000MB" in capsys.readouterr().err


def hill(density):
    return density * (1 - density)


def test_a_function_travels_by_value_until_the_last_of_two_sweeps_ends():
    grid = build_grid({"utility_shape": hill}, 1, "final")
    first, second = functions_by_value(grid), functions_by_value(grid)
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert __name__ in cloudpickle.list_registry_pickle_by_value()
    assert __name__ not in cloudpickle.list_registry_pickle_by_value()


@pytest.mark.windows
@pytest.mark.parametrize("kind", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_waits_for_the_end_of_a_step(kind):
    steps = []
    before = signal.signal(kind, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), uninterrupted():
            signal.raise_signal(kind)
            steps.append("finished")
    finally:
        signal.signal(kind, before)
    assert steps == ["finished"]
