import pytest

from runners.settings.checks import check_settings
from runners.settings.compose import compose
from runners.sweep import main

EXPERIMENT = """\
# @package _global_
# Mine, à moi.
name: café
model:
  policy: [static, dynamic]
  alpha: ${span:0,0.3,0.1}
  trials: 50000
"""


def resolved(*overrides, folder=None):
    return check_settings(compose(overrides, folder)).resolved


def experiment(folder, content, name="mine.yaml"):
    (folder / "experiment").mkdir(exist_ok=True)
    data = content if isinstance(content, bytes) else content.encode()
    (folder / "experiment" / name).write_bytes(data)


@pytest.mark.parametrize(
    "text",
    [
        "0.1,0.2",
        "[0.2,0.1,0.2]",
        "range(0.1,0.25,0.1)",
        "${span:0.1,0.2,0.1}",
        "span(0.1, 0.2, 0.1)",
        "[0.2,span(0.1,0.1,1)]",
    ],
)
def test_every_way_to_write_a_list_gives_a_dimension(text):
    assert resolved(f"model.alpha={text}")["model"]["alpha"] == [0.1, 0.2]


def test_a_span_means_the_same_wherever_it_is_written(tmp_path):
    experiment(
        tmp_path,
        "seeds: span(2,6,2)\nhydra: {sweeper: {params: {model.alpha: 'span(0,0.3,0.02)'}}}",
    )
    expected = resolved("seeds=[2,4,6]", "model.alpha=${span:0,0.3,0.02}")
    assert len(expected["model"]["alpha"]) == 16
    assert resolved("seeds=span(2,6,2)", "model.alpha=span(0,0.3,0.02)") == expected
    assert resolved("+experiment=mine", folder=tmp_path) == expected
    values = {"seeds": "span(2,6,2)", "model": {"alpha": [0, "span(0.02,0.3,0.02)"]}}
    assert check_settings(compose(values=values)).resolved == expected
    assert resolved("name=span(1,2,3)")["name"] == "span(1,2,3)"


def test_multirun_changes_nothing(capsys):
    assert main(["--multirun", "model.alpha=0.1,0.2", "--cfg"]) == 0
    assert "alpha: [0.1, 0.2]" in capsys.readouterr().out


def test_paths_are_taken_as_typed():
    assert resolved("output=~/Résultats (2), a=b/x.zarr")["output"] == "~/Résultats (2), a=b/x.zarr"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("model.alpha=1.5", "model.alpha=1.5 is not allowed: it must be a number in [0, 1]"),
        ("model.alhpa=0.5", "Did you mean model.alpha?"),
        ("+model.alhpa=0.5", "Did you mean model.alpha?"),
        ("alpha=0.5", "Did you mean model.alpha?"),
        ("seed=5", "Did you mean seeds?"),
        ("+experiment=phaze", "Did you mean phase?"),
        ("+experimnt=phase", "Did you mean experiment?"),
        ("cluster=slrum", "Did you mean slurm?"),
        ("cluster.worker=2", "Did you mean cluster.workers?"),
        ("cluster=slurm cluster.wall_time=1", "Did you mean walltime?"),
        ("cluster=remote", "cluster.address=None is not allowed"),
        ("cluster.address=tcp://127.0.0.1:1", "goes with cluster=remote"),
        ("cluster.workers=0", "cluster.workers=0"),
        ("cluster.dashboard=99999", "a port, or host:port"),
        ("engine=nunba", "Did you mean numba?"),
        ("engine=numba,numpy", "one of numba, numpy"),
        ("overwrite=perhaps", "true or false"),
        ("seeds=0", "seeds=0"),
        ("seeds=10,000", "seeds=10,000 is ambiguous"),
        ("seeds=2,500", "seeds=2,500 is ambiguous"),
        ("model.steps=1,000", "is ambiguous"),
        ("seeds=[-1]", "seeds=-1"),
        ("seeds=[9223372036854775808]", "a whole number from 0"),
        ("model.alpha=[]", "model.alpha must list from 1"),
        ("model.alpha=[0.1", "cannot be read"),
        ("model.alpha=", "model.alpha=''"),
        ("model.alpha=0:1:0.1", "model.alpha='0:1:0.1'"),
        ("model=3", "model=3 is not allowed"),
        ("model.alpha.x=3", "model.alpha="),
        ("phase", "Write key=value"),
        ("name=../up", "no slash"),
        ("output=s3://bucket/x", "a path on this machine"),
        ("output=${nowhere}", "nowhere"),
        ("model.alpha=${span:0,1,0}", "a step above 0"),
        ("model.alpha=span(0,1)", "span(0,1) needs three numbers"),
        ("model.alpha=${span:0,1,1e-12}", "the limit is 100,000 values"),
        ("seeds=range(0,1000000000000)", "the limit is 100,000 values"),
        ("seeds=1e12", "50,000,000"),
        ("+experiment=phase seeds=1e7", "1,100,000,000 runs; the limit"),
        ("model.blocks=[4,1e6] model.capacity=[10,1e3]", "cells; the limit"),
        ("model.blocks=[1,25] model.density=[0.001,0.3]", "at least one resident"),
        ("model.steps=1e7", "Use record=final"),
        ("model.city=nowhere.csv", "nowhere.csv cannot be read"),
        ("model.city=[a.csv,b.csv]", "one city file"),
        ("boundary.search=true", "two values or more"),
        ("+experiment=boundary boundary.max_runs=10", "at least the 1,100 runs"),
        ("replay=nowhere.zarr", "nowhere.zarr does not exist"),
        ("output=a::b.zarr", "takes :: in a path"),
        ("name=a::b", "takes :: in a path"),
        ("model.alpha=range(0,1,0)", "a step other than 0"),
        ("boundary.along=policy", "boundary.along='policy' is not allowed"),
        ("+experiment=boundary boundary.along=steps", "model.steps to list two values"),
        ("boundary.threshold=high", "it must be a number"),
        ("design.max_run=9", "Did you mean design.max_runs?"),
        ("--config-dir nowhere", "not a folder"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(here, capsys, arguments, message):
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert not list(here.iterdir())


def one_sided(x):
    return (x >= 0) / (1 + x * x)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"blocks": 2500}, "model.trials_per_cell"),
        ({"blocks": [25, 2500], "move_rate": [0.01, 0.1]}, "each of 7,500 movers"),
        ({"blocks": 2500, "trials_per_cell": [None, 20]}, "model.trials_per_cell"),
        ({"blocks": 2500, "trials_per_cell": 20}, None),
        ({"blocks": 2500, "trials": 1000}, None),
        ({"density": 0.8, "move_rate": 1}, None),
        ({"policy": one_sided, "alpha": [0.5, 1]}, "jump at 1"),
        ({"policy": one_sided, "alpha": [0.5, 0.99]}, None),
        ({"policy": ["static", "dynamic", "threshold"], "alpha": 1}, None),
    ],
)
def test_a_result_that_is_easy_to_misread_gets_a_notice(model, message):
    notices = check_settings(compose(values={"model": model})).notices
    assert [message in notice for notice in notices] == ([True] if message else [])


def test_notices_come_before_the_sweep_from_both_ways_in(sweep, capsys):
    assert main(["model.blocks=2500", "--cfg"]) == 0
    assert "trials_per_cell" in capsys.readouterr().err
    sweep(policy=one_sided, alpha=1, seeds=1)
    assert "jump at 1" in capsys.readouterr().err


def test_the_limits_are_well_above_real_use():
    assert resolved("model.blocks=1e5", "seeds=1e7")["seeds"] == 10**7
