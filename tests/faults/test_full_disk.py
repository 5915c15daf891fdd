import errno
from pathlib import Path

import pytest

from runners import SweepError
from tests.commands import assert_same_runs, load

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("room", [4, 13, 30])
def test_a_full_disk_loses_nothing(sweep, store, monkeypatch, room):
    before, replace, left = sweep(store, alpha=[0.1]), Path.replace, iter(range(room))

    def replace_until_full(path, target):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(SweepError, match="No space left"):
        patch.setattr(Path, "replace", replace_until_full)
        sweep(store, alpha=[0, 0.1])
    assert_same_runs(load(store).sel(alpha=[0.1]), before)
    assert_same_runs(sweep(store, alpha=[0, 0.1]), sweep(alpha=[0, 0.1]))
