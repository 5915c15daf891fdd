"""Experiment files."""

import codecs

import pytest

from runners.sweep import main
from tests.commands import ROOT, not_on_windows
from tests.runners.settings.test_checks import EXPERIMENT, experiment, resolved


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


@pytest.mark.parametrize("path", sorted((ROOT / "conf/experiment").iterdir()), ids=lambda p: p.stem)
def test_each_of_our_experiments_is_valid_and_named_after_its_file(path):
    city = [f"model.city={ROOT / 'docs/town.csv'}"] if path.stem == "my_city" else []
    assert resolved(f"+experiment={path.stem}", *city)["name"] == path.stem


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
