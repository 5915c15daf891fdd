import pytest

from runners import SweepError, run_sweep
from runners.cluster import start
from runners.cluster.dispatch import Dispatcher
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
