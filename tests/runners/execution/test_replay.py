import pytest

from runners import run_sweep
from schelling import SettingError
from tests.commands import assert_same_runs
from tests.runners.execution.test_compute import bump


@pytest.mark.slow
def test_replay_reproduces_an_extended_store(sweep, client, here):
    sweep("a.zarr", alpha=[0.1, 0.3], steps=[2], settings={"engine": "numpy"})
    original = sweep("a.zarr", alpha=0.2, steps=4, seeds=[1, 9], settings={"engine": "numpy"})
    assert_same_runs(
        run_sweep(replay="a.zarr", output="b.zarr", client=client, report=False), original
    )
    assert_same_runs(run_sweep(replay="b.zarr", client=client), original)
    with pytest.raises(SettingError, match="is also the output"):
        run_sweep(replay="a.zarr", output=here / "a.zarr", overwrite=True)
    with pytest.raises(SettingError, match="takes seeds from the store"):
        run_sweep(replay="a.zarr", seeds=5)


@pytest.mark.slow
def test_resuming_and_replaying_need_the_same_function_again(sweep, client, here):
    sweep("a.zarr", policy=["static", bump(1)])
    original = sweep("a.zarr", policy=bump(1), seeds=3)
    assert original.policy.values.tolist() == ["static", f"{bump.__module__}.curve"]
    assert_same_runs(run_sweep(replay="a.zarr", model={"policy": bump(1)}, client=client), original)
    with pytest.raises(SettingError, match="has changed"):
        sweep("a.zarr", policy=bump(2))
    with pytest.raises(SettingError, match="has changed"):
        run_sweep(replay="a.zarr", model={"policy": bump(2)})
    with pytest.raises(SettingError, match="pass it again"):
        run_sweep(replay="a.zarr")
