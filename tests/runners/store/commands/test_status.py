import pytest

from runners.store import lock
from tests.commands import files
from tests.runners.store.test_growth import FINAL
from tests.stores import command, fill


@pytest.mark.windows
def test_status_tells_of_a_writer_and_disturbs_nothing(store, capsys):
    fill(store, alpha=[0.1], **FINAL)
    fill(store, alpha=[0.3], seeds=1, **FINAL)
    before = files(store)
    with lock.holding(store, store):
        assert command("status", store) == 0
        assert "A sweep is writing" in capsys.readouterr().out
        assert command("merge", store, "--output", store.with_name("c.zarr")) == 1
    assert command("merge", store, "--output", store) == 2
    assert command("status", store) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert all(part in text for part in ("3 of 4 runs", "No sweep", "model.alpha 0.1, 0.3"))
    assert files(store) == before
