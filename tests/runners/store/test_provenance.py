"""An edit to a user's function is refused, if it changes any value that the runs use."""

import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest

from runners.grid_checks import build_grid
from runners.store import checksums
from runners.sweep import main
from schelling import Model, SettingError
from schelling.simulation import simulate_batch
from tests.commands import TINY, files, load
from tests.promises.format3 import stores as release_1_2
from tests.stores import command, defaults, execute, fill


def named(name, function):
    function.__name__, function.__module__ = name, "__main__"
    return function


def at_least(x):
    return x >= 1 / 3


def above(x):
    return x > 1 / 3


SHARES = {"groups": 2, "utility_of": "share", "capacity": 10}  # 1/3 is a share, and no density
EDITS = {
    "a utility": ("utility_shape", {"capacity": 9}, at_least, above),
    "a utility of shares": ("utility_shape", SHARES, at_least, above),
    "the last group's utility": (
        "utility_shape",
        {"groups": 3, "capacity": 9},
        lambda own, others, group: own,
        lambda own, others, group: own + (group == 2) * (own == 1 / 9) * (others == 7 / 9),
    ),
    "a lone group's utility": (
        "utility_shape",
        {"capacity": 9},
        lambda own, others, group: at_least(own),
        lambda own, others, group: above(own),
    ),
    "a rule, at one late step": (
        "policy",
        {"capacity": 9, "steps": 130},
        lambda x, time: at_least(x),
        lambda x, time: above(x) if time == 129 else at_least(x),
    ),
    "a rule on shares": ("policy", SHARES, lambda x, t: at_least(x), lambda x, t: above(x)),
    "a bump": ("policy", {}, lambda x: abs(x) < 0.501, lambda x: abs(x) < 0.502),
}


@pytest.mark.parametrize("edit", EDITS)
def test_checksums_show_what_a_fingerprint_misses(edit):
    parameter, model, *versions = EDITS[edit]
    fingerprints, records = [], []
    for function in versions:
        grid = build_grid(TINY | model | {parameter: function}, 1, "final")
        ((key, checked),) = grid.functions.items()
        fingerprints.append(checked.fingerprint)
        records.append(checksums.of_runs(key, checked, grid, {}))
    assert fingerprints[0] == fingerprints[1]
    assert not checksums.agree(*records)
    smaller = build_grid(TINY | {"capacity": 5, parameter: function}, 1, "final")
    assert not checksums.agree(records[0], checksums.of_runs(key, checked, smaller, records[0]))
    assert checksums.agree(records[1], checksums.of_runs(key, checked, smaller, records[1]))


@pytest.mark.parametrize("is_old", [False, True])
def test_an_edited_utility_is_refused_before_anything_is_written(here, capsys, is_old):
    sweep = release_1_2.OWN | {"policy": ["static"]}
    if is_old:
        shutil.unpack_archive(release_1_2.FOLDER / "stores.zip", here)
    else:
        fill("step.zarr", **sweep, utility_shape=release_1_2.step)
    before, edited = files(here / "step.zarr"), named("step", lambda rho: rho > 1 / 3)
    for change in {}, {"capacity": [10]}:
        with pytest.raises(SettingError, match="utility_shape=step has changed"):
            fill("step.zarr", **sweep | change, utility_shape=edited)
    given = {"utility_shape": edited} | (
        {"policy": release_1_2.FUNCTIONS["policy"]} if is_old else {}
    )
    replay = {"replay": "step.zarr", "output": "again", "model": defaults()["model"] | given}
    with pytest.raises(SettingError, match="utility_shape=step has changed"):
        execute(defaults() | replay)
    fill("other", **sweep | {"capacity": 12}, utility_shape=edited)
    assert command("merge", "step.zarr", "other", "--output", "both") == 2
    assert "utility_shape=step has changed" in capsys.readouterr().err
    assert files(here / "step.zarr") == before


def test_a_repair_never_fills_the_table_from_an_edited_utility(here, capsys, monkeypatch):
    sweep = {"capacity": 9, "utility_shape": f"{__name__}.at_least"}
    fill("s", **sweep)
    before = load("s")
    next(here.glob("s/utility_table/c*")).unlink()
    with monkeypatch.context() as patch:
        patch.setitem(globals(), "at_least", above)
        assert command("check", "--repair", "s") == 0
    assert "utility_table stays NaN" in capsys.readouterr().out
    assert load("s").utility_table.isnull().all()
    assert fill("s", **sweep).computed == 0
    assert load("s").equals(before)


def test_models_are_equal_only_if_their_functions_are():
    models = [
        Model(**TINY | {"capacity": 9}, utility_shape=lambda x, f=f: f(x))
        for f in (at_least, above)
    ]
    assert models[0] != models[1]
    assert len({*models, Model(utility_shape=above), Model(utility_shape=above)}) == 3
    together = simulate_batch(models, [0], "numpy", "history")["utility_history"][0]
    alone = [simulate_batch([m], [0], "numpy", "history")["utility_history"][0, 0] for m in models]
    np.testing.assert_array_equal(together, alone)
    assert not np.array_equal(*alone)


def test_copies_of_one_function_may_share_its_name_but_a_near_twin_may_not(here):
    def copies(*comparisons):
        return [partial(compare, 1 / 3) for compare in comparisons]

    assert fill("a", capacity=9, utility_shape=copies(np.less, np.less), seeds=1).computed == 1
    points = pd.DataFrame({"alpha": [0, 0.5], "utility_shape": copies(np.less, np.less)})
    assert fill("b", capacity=9, seeds=1, settings={"points": points}).computed == 2
    points["utility_shape"] = twins = copies(np.less, np.less_equal)
    for given in {"utility_shape": twins}, {"settings": {"points": points}}:
        with pytest.raises(SettingError, match="two functions named"):
            fill("c", capacity=9, **given)


def test_an_edit_shows_at_a_size_of_block_that_only_a_search_reached(here):
    search = {"search": True, "target": 0.1, "max_runs": 400}
    settings = {"ranges": {"capacity": [8, 9]}, "design": search}
    fill("s", capacity=10, policy=named("rule", lambda x, t: at_least(x)), settings=settings)
    assert 9 in load("s").capacity
    with pytest.raises(SettingError, match="policy=rule has changed"):
        fill("s", capacity=10, policy=named("rule", lambda x, t: above(x)), settings=settings)


def test_the_command_never_takes_an_old_stores_step_for_ours(here, capsys):
    shutil.unpack_archive(release_1_2.FOLDER / "stores.zip", here)
    before = files(here / "step.zarr")
    model = TINY | release_1_2.OWN | {"policy": "[static]", "utility_shape": "step"}
    words = [f"model.{name}={value}" for name, value in model.items()]
    assert main(["output=step.zarr", "seeds=3", *words]) == 2
    assert "a function of yours there, but the built-in one here" in capsys.readouterr().err
    assert files(here / "step.zarr") == before


def test_status_leaves_out_what_a_users_utility_replaces(here, capsys):
    fill("s", groups=2, utility_shape=lambda own, others, group: own, settings={"engine": "numpy"})
    assert command("status", "s") == 0
    text = capsys.readouterr().out
    assert "model.groups" in text and "model.wanted" not in text and "model.liking" not in text


def test_a_built_in_name_clashes_only_within_its_own_parameter(here):
    bump, utility = named("step", lambda x: abs(x) < 1), named("threshold", lambda x: x)
    assert fill("s", policy=[bump], utility_shape=["step"], seeds=1).computed == 1
    assert fill("s", policy=["threshold"], utility_shape=[utility], seeds=1).computed == 1
    with pytest.raises(SettingError, match="a function of yours here, but the built-in one there"):
        fill("s", policy=[bump], utility_shape=[named("step", lambda x: x)])
