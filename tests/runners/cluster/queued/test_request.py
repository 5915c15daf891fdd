"""The memory that a job asks for."""

import dask.config
import pytest

from runners.sweep import main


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
