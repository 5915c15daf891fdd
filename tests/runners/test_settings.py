import codecs
import sys

import pytest

from runners.settings.checks import check_settings
from runners.settings.compose import compose
from runners.settings.keys import SETTINGS
from runners.sweep import main
from schelling.model import PARAMETERS
from tests.commands import QUICK, ROOT, not_on_windows, run
from tests.stores import fill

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
    ("name", "content"),
    [
        ("mine.yaml", EXPERIMENT.encode("utf-8-sig")),
        ("mine.yaml", EXPERIMENT.replace("\n", "\r\n")),
        ("mine.yaml", EXPERIMENT.encode("utf-16")),
        ("mine.yaml", codecs.BOM_UTF16_BE + EXPERIMENT.encode("utf-16-be")),
        ("mine.yaml", EXPERIMENT.encode("utf-16-le")),
        ("mine.yaml", EXPERIMENT.encode("cp1252")),
        ("mine.yml", EXPERIMENT),
        ("mine.yaml", EXPERIMENT.replace(": ", ":\xa0").replace("\n  ", "\n\xa0 ")),
        ("mine.yaml", EXPERIMENT.partition("\n")[2]),
        ("mine.yaml", EXPERIMENT.replace("50000", "5e4").replace("static", "Static")),
        ("mine.yaml", EXPERIMENT.replace("${span:0,0.3,0.1}", "[0.3, 0, 0.1, 0.2, 0.10]")),
        ("phase.yml", EXPERIMENT),
    ],
    ids=lambda value: value if value in ("mine.yml", "phase.yml") else "",
)
def test_an_experiment_runs_the_same_however_it_was_saved(tmp_path, name, content):
    experiment(tmp_path, content, name)
    experiment(tmp_path, b"\x81 not: [ours", "broken.yaml")
    settings = resolved(f"+experiment={name.partition('.')[0]}", folder=tmp_path)
    assert settings == resolved(
        "name=café", "model.policy=[static,dynamic]", "model.alpha=[0,0.1,0.2,0.3]"
    )
    assert settings["output"] == "results/café.zarr"


def test_an_experiment_can_build_on_ours_and_choose_its_cluster(tmp_path):
    experiment(tmp_path, "defaults: [phase, override /cluster: slurm, _self_]\nseeds: [3, 1]")
    settings = resolved("+experiment=mine", "+cluster.job_cpu=2", folder=tmp_path)
    assert (settings["seeds"], settings["name"], settings["cluster"]["job_cpu"]) == (
        [1, 3],
        "phase",
        2,
    )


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


def test_a_damaged_store_is_a_failure_and_no_refusal(here, capsys):
    fill("s.zarr")
    next((here / "s.zarr/residents").glob("c*")).unlink()
    assert main([*QUICK, "seeds=3", "output=s.zarr"]) == 1
    assert "damaged" in capsys.readouterr().err


def test_damage_that_only_the_summary_meets_is_a_failure_too(here, capsys):
    fill("s.zarr")
    chunk = next((here / "s.zarr/mean_tax_bill").glob("c*"))
    chunk.write_bytes(chunk.read_bytes()[::-1])
    assert main([*QUICK, "seeds=2", "output=s.zarr"]) == 1
    assert "damaged" in capsys.readouterr().err


def test_multirun_changes_nothing(capsys):
    assert main(["--multirun", "model.alpha=0.1,0.2", "--cfg"]) == 0
    assert "alpha: [0.1, 0.2]" in capsys.readouterr().out


def test_paths_are_taken_as_typed():
    assert resolved("output=~/Résultats (2), a=b/x.zarr")["output"] == "~/Résultats (2), a=b/x.zarr"


@pytest.mark.parametrize("path", sorted((ROOT / "conf/experiment").iterdir()), ids=lambda p: p.stem)
def test_each_of_our_experiments_is_valid_and_named_after_its_file(path):
    assert resolved(f"+experiment={path.stem}")["name"] == path.stem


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


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("model: {alhpa: 0.2}", "Did you mean model.alpha?"),
        ("modle: {alpha: 0.2}", "Did you mean model?"),
        ("model.alpha: 0.2", "Put alpha under model"),
        ("model: [1", "not valid YAML"),
        ("model:\n\talpha: 0.2", "Use spaces, not tabs"),
        ("model: 3", "model"),
        pytest.param(
            'output: "\\ud800.zarr"',
            "This locale cannot write it",
            marks=not_on_windows("this name can be encoded"),
        ),
        ("defaults: [mine, _self_]", "builds on itself"),
        ("", "holds no settings"),
        ("seeds: 1:10", "would misread 1:10"),
        ("seeds: 010", "would misread 010"),
        ("seeds: 1\nseeds: 2", "duplicate key seeds"),
        ("model:\n  alpha: 0,1", "Write a decimal as 0.5"),
        ("model:\n  alpha: [0,1, 0,2]", "is ambiguous"),
        ("cluster: slurm", "cluster"),
        ("hydra: {sweeper: {params: {model.alhpa: '0.1,0.2'}}}", "Did you mean model.alpha?"),
        ("hydra: {sweeper: {params: {+experiment: 'phase,tent'}}}", "a sweep has one experiment"),
        ("hydra: {sweeper: {params: {model.alpha: 'interval(0,1)'}}}", "cannot be read"),
        ("defaults: [nothing]", "nothing"),
    ],
)
def test_a_bad_experiment_file_is_explained(here, capsys, content, message):
    experiment(here, content)
    assert main(["--config-dir", ".", "+experiment=mine"]) == 2
    assert message in capsys.readouterr().err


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


def test_help_explains_every_setting_and_experiment(tmp_path, capsys):
    experiment(tmp_path, EXPERIMENT)
    assert main(["--help", "--config-dir", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert all(f"{key}=" in text for key in [*SETTINGS, *(f"model.{name}" for name in PARAMETERS)])
    assert "Mine, à moi." in text
    assert "The paper's grid" in text


@pytest.mark.parametrize("argument", ["--help", "model.alpha=2", "output=/"])
def test_help_and_refusals_load_nothing_heavy(here, argument):
    code = "import sys; from runners.sweep import main; main(); print(*sys.modules)"
    loaded = run([sys.executable, "-c", code, argument]).stdout.splitlines()[-1].split()
    assert "runners.settings.keys" in loaded
    assert not {"numba", "dask", "distributed", "matplotlib"} & set(loaded)
