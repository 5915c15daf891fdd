"""What Hydra's users expect, and input that means what it says."""

import sys

import numpy as np
import pytest
import yaml

import schelling
from runners.settings.checks import check_settings
from runners.settings.compose import compose
from runners.sweep import main
from tests.commands import ROOT
from tests.runners.settings.test_checks import experiment, resolved

INPUTS = ROOT / "tests/runners/settings/files"


def checked(*overrides, folder=None, **values):
    return check_settings(compose(overrides, folder, values))


def test_the_sweeper_is_honoured_and_the_command_line_wins_over_it():
    settings = checked("+experiment=sweeper", folder=INPUTS)
    assert settings.grid.axes == {"policy": ("static", "dynamic"), "alpha": (0.1, 0.3, 0.5)}
    assert not settings.notices
    for settings in (
        checked("+experiment=sweeper", "model.alpha=0.2", folder=INPUTS),
        checked("+experiment=sweeper", folder=INPUTS, model={"alpha": 0.2}),
    ):
        assert (list(settings.grid.axes), settings.grid.fixed["alpha"]) == (["policy"], 0.2)


def test_the_sweeper_is_inherited_and_takes_every_form_of_list(tmp_path):
    params = "{+model.alpha: 'range(0.1,0.4,0.1)', seeds: 'choice(4, 2)', model: {steps: [1, 2]}}"
    experiment(
        tmp_path, f"model: {{alpha: 0.9}}\nhydra: {{sweeper: {{params: {params}}}}}", "a.yaml"
    )
    experiment(tmp_path, "defaults: [a, _self_]\nhydra: {sweeper: {params: {model.blocks: 4}}}")
    grid = checked("+experiment=mine", folder=tmp_path).grid
    assert grid.axes == {"alpha": (0.1, 0.2, 0.3), "steps": (1, 2)}
    assert (grid.seeds.tolist(), grid.fixed["blocks"]) == ([2, 4], 4)


def test_every_other_hydra_key_gets_a_notice(here, capsys):
    experiment(
        here,
        "defaults:\n  - override /hydra/launcher: joblib\n"
        "hydra:\n  launcher: {n_jobs: 4}\n  sweep: {dir: 'out/${hydra.job.num}'}\n",
    )
    typed = ["hydra.run.dir=.", "hydra/sweeper=optuna"]
    assert main(["--config-dir", ".", "+experiment=mine", *typed, "--cfg"]) == 0
    notice = capsys.readouterr().err
    for key in ("launcher (plugin)", "launcher.n_jobs", "sweep.dir", "run.dir", "hydra/sweeper"):
        assert key in notice


@pytest.mark.parametrize("density", [0.4, np.float64(0.4), "0.4"])
def test_interpolations_see_the_arguments_from_python(tmp_path, density):
    experiment(tmp_path, "name: d${model.density}\nmodel:\n  alpha_center: ${model.density}")
    from_python = checked("+experiment=mine", folder=tmp_path, model={"density": density})
    assert from_python.resolved == resolved(
        "+experiment=mine", "model.density=0.4", folder=tmp_path
    )
    assert (from_python.grid.fixed["alpha_center"], from_python.name) == (0.4, "d0.4")
    assert not from_python.notices


def test_paths_and_job_scripts_from_python_stay_text():
    script = {"job_script_prologue": ["cd ${TMPDIR}"]}
    settings = checked("cluster=slurm", output="${a}.zarr", cluster=script)
    assert (str(settings.output), settings.cluster["job_script_prologue"]) == (
        "${a}.zarr",
        ["cd ${TMPDIR}"],
    )


@pytest.mark.parametrize("reference", ["${model.density}", "${.density}"])
@pytest.mark.parametrize(
    ("overrides", "values", "message"),
    [
        (["model.density=0.2,0.4"], {}, "crossed with every other"),
        ([], {"model": {"density": np.array([0.2, 0.4])}}, "crossed with every other"),
        (["points=[{density:0.2}]"], {}, "not that of each point"),
        ([f"model.city={ROOT}/tests/runners/inputs/files/clean.csv"], {}, "not the city file's"),
    ],
)
def test_an_interpolation_that_does_not_tie_gets_a_notice(reference, overrides, values, message):
    [notice] = checked(f"model.alpha_center={reference}", *overrides, **values).notices
    assert "model.alpha_center copies model.density" in notice
    assert message in notice


@pytest.mark.parametrize("flags", ["--cfg", "--cfg job", "-c job", "--cfg=job --resolve", "-c"])
def test_hydras_ways_to_print_the_settings(here, capsys, flags):
    assert main([*flags.split(), "seeds=3"]) == 0
    assert yaml.safe_load(capsys.readouterr().out) == resolved("seeds=3")
    assert not list(here.iterdir())


def test_the_version(capsys):
    assert main(["--version"]) == 0
    assert schelling.__version__ in capsys.readouterr().out


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="Hydra 1.3's own hydra.main fails there")
@pytest.mark.parametrize(
    "arguments",
    [
        {
            "queue": ("short,long", "short,long"),
            "account": ("0123", "0123"),
            "walltime": ("01:00:00", "01:00:00"),
            "resource_spec": ("select=1:ncpus=4,mem=2GB", "select=1:ncpus=4,mem=2GB"),
            "constraint": ("a,b", "a,b"),
            "job_cpu": ("2", 2),
            "job_extra_directives": ("[--constraint=a,b, -N 1]", ["--constraint=a,b", "-N 1"]),
        },
        {
            "queue": ("null", None),
            "account": ("1e5", "1e5"),
            "walltime": ("12:00:00", "12:00:00"),
            "constraint": ("intel&gpu", "intel&gpu"),
            "reservation": ("007", "007"),
            "nanny": ("false", False),
            "worker_extra_args": ("[--lifetime,'1h']", ["--lifetime", "1h"]),
        },
    ],
)
def test_a_clusters_text_stays_text_on_the_command_line_and_in_files(tmp_path, arguments):
    lines = [f"{name}: {text}" for name, (text, _) in arguments.items()]
    (tmp_path / "cluster").mkdir()
    site = "\n".join(["_target_: a.B", *lines])
    (tmp_path / "cluster/site.yaml").write_text(site, encoding="utf-8")
    experiment(tmp_path, "\n  ".join(["defaults: [override /cluster: slurm]\ncluster:", *lines]))
    typed = ["cluster=slurm", *(f"+cluster.{name}={text}" for name, (text, _) in arguments.items())]
    for overrides in (typed, ["cluster=site"], ["+experiment=mine"]):
        cluster = resolved(*overrides, folder=tmp_path)["cluster"]
        assert [cluster[name] for name in arguments] == [value for _, value in arguments.values()]


def test_one_directive_needs_no_brackets():
    cluster = resolved("cluster=slurm", "+cluster.job_extra_directives=--mail-type=BEGIN,END")
    assert cluster["cluster"]["job_extra_directives"] == ["--mail-type=BEGIN,END"]
