"""What can be shown of the cluster's code without starting a process."""

import signal

import cloudpickle
import dask.config
import pytest
from distributed.dashboard.components.scheduler import TaskProgress

from runners.cluster import progress
from runners.cluster.functions import functions_by_value
from runners.grid import build_grid
from runners.interrupts import uninterrupted
from runners.sweep import main
from tests.commands import until


def test_dasks_progress_pane_still_draws_our_bar(client, monkeypatch):
    """The bar is made of the scheduler's insides, so a new Dask may lose it without an error."""

    def drawn():
        def draw(dask_scheduler):
            pane = TaskProgress(dask_scheduler)
            pane.update()
            return dict(zip(pane.source.data["name"], pane.source.data["done"], strict=True))

        return client.run_on_scheduler(draw)

    monkeypatch.setattr(progress, "POST_SECONDS", 0)
    bar = progress.Progress(client)
    bar.name, bar.done, bar.total = "mine", 30, 80
    bar.post()
    assert until(lambda: drawn().get("mine runs"), seconds=20) == "30 / 80"
    bar.close()
    until(lambda: "mine runs" not in drawn(), seconds=20)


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
