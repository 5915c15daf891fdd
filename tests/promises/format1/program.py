"""A user's program against release d8297d2: every public name and every documented command.

results.json holds what it gave then. Neither may change, except to correct a wrong result.
It runs in a folder that holds mine.py and town.csv, on the scheduler of the given client.
"""

import contextlib
import io
import runpy
import shlex
import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from matplotlib.figure import Figure

import analysis
import runners
import schelling
from analysis import figures

TINY = {"blocks": 4, "capacity": 20, "trials": 200, "steps": 6, "temperature": 0.03}
TINY |= {"move_rate": 1, "density": 0.2}
QUICK = " ".join(f"model.{name}={value}" for name, value in TINY.items() if name != "density")
RUNS = ("utility", "residents", "utility_history", "residents_history", "alpha_history")
EXPERIMENTS = "phase trials move_rate evolution boundary tax_shape tax_bands tax_bill"
EXPERIMENTS += " unequal_blocks tent altruists"
NOISE = "name: noise\nseeds: 2\nmodel:\n  temperature: [0, 0.03]\n  alpha: ${span:0,0.6,0.3}\n"


def digest(values):
    """The shape, and sums that change if any value changes or moves."""
    values = np.asarray(values)
    if values.dtype.kind not in "biuf":
        return values.tolist()
    flat = np.nan_to_num(values.astype(float).ravel(), nan=-1, posinf=9, neginf=-9)
    return [*values.shape, float(flat.sum()), float(flat @ np.cos(np.arange(flat.size)))]


def labelled(data):
    if isinstance(data, xr.Dataset):
        return {name: labelled(variable) for name, variable in data.items()}
    labels = {dim: digest(data[dim]) for dim in data.dims}
    return {"dims": list(data.dims), "labels": labels, "values": digest(data)}


def one_city():
    results = {}
    every = {"alpha_average": "residents", "utility_shape": "tent", "utility_full": 0.2}
    every |= {"alpha_center": 0.6, "alpha_levels": 4, "altruists": 0.1, "capacity_spread": 0.2}
    models = {
        "static": schelling.Model(**TINY, policy="static", alpha=0.3),
        "every setting": schelling.Model(**TINY, policy="triangle", **every),
        "city": schelling.Model(**TINY, city=schelling.City((9, 20), (4, 6), ("a", "b"))),
        "functions": schelling.Model(**TINY, policy=lambda x: abs(x) < 1, utility_shape=np.sqrt),
    }
    for name, model in models.items():
        for engine in ("numba", "numpy"):
            run = schelling.simulate(model, seed=3, engine=engine, record="history")
            results[f"{name}, {engine}"] = {field: digest(getattr(run, field)) for field in RUNS}
    for density in (0.1, 0.3, 0.5):
        for policy in ("static", "dynamic"):
            run = schelling.simulate(schelling.Model(policy=policy, density=density))
            results[f"paper, {policy}, {density}"] = digest(run.residents_history)
    results["final"] = schelling.simulate(models["static"], record="final").utility_history
    results["run"] = schelling.Run(0.5, np.ones(2), None, None, np.ones(3)).alpha_history.size
    exact = schelling.equilibrium(models["static"])
    results["exact"] = [isinstance(exact, schelling.Equilibrium), exact.utility, digest(exact.law)]
    results["large city"] = schelling.large_city_density(models["static"])
    try:
        schelling.Model(alpha=2)
    except schelling.SettingError as error:
        results["refusal"] = isinstance(error, ValueError)
    return results


def sweeps_and_analysis(client):
    model = TINY | {"density": [0.2, 0.3], "alpha": np.linspace(0, 1, 5)}
    options = {"seeds": range(6), "client": client, "config_dir": None, "report": False}
    runners.run_sweep("phase", model=model, output="api.zarr", **options)
    data = analysis.open_store("api.zarr", lazy=False).load()
    results = {"store": labelled(data), "lazy": labelled(analysis.open_store("api.zarr").utility)}
    results["city"] = list(runners.read_city("town.csv").capacity)
    results["error"] = [issubclass(runners.SweepError, RuntimeError), runners.SweepError.dataset]
    options = {"threshold": 0.85, "confidence": 0.9, "resamples": 300}
    results["critical"] = labelled(analysis.critical_alpha(data))
    results["critical, options"] = labelled(analysis.critical_alpha(data.utility, **options))
    reduction = analysis.reduction(data, policy="dynamic", against="static", **options)
    results["reduction"] = labelled(reduction)
    for name in ("block_density", "occupied_blocks", "largest_density", "dissimilarity"):
        for history in (False, True):
            results[f"{name}, {history}"] = labelled(getattr(analysis, name)(data, history=history))
    for name in ("split", "tax_bill", "alpha_faced", "equilibrium", "large_city_limit"):
        results[name] = labelled(getattr(analysis, name)(data))
    results["histogram"] = labelled(analysis.density_histogram(data, bins=7, history=False))
    results["spread"] = labelled(analysis.spread(data.utility))
    results["settled"] = labelled(analysis.settled(data, tolerance=0.02))
    results["at a time"] = labelled(analysis.dissimilarity(data.sel(time=2)))

    city, run = data.sel(density=0.2), data.sel(density=0.2, alpha=0.5, seed=0)
    plots = {
        "plot_curves": (city, "alpha"),
        "plot_history": (city,),
        "plot_phase_diagram": (data.sel(policy="dynamic"), "density"),
        "plot_boundary": (data, "density"),
        "plot_densities": (city,),
        "plot_split": (city, "alpha"),
        "plot_equilibrium": (city,),
        "plot_tax_bill": (city,),
        "plot_city": (run.sel(policy="static"), 2),
    }
    for name, arguments in plots.items():
        ax = Figure().add_subplot()
        results[name] = getattr(figures, name)(*arguments, ax=ax) is ax and ax.has_data()
    ax = Figure().add_subplot()
    figures.plot_phase_diagram(data.sel(policy="static"), y="density", colorbar=False, ax=ax)
    results["no colour bar"] = len(ax.figure.axes)
    figures.animate_cities(run.isel(time=[0, 6])).save("city.gif", writer="pillow", dpi=20)
    results["animation"] = Path("city.gif").exists()
    return results


def python_m(line):
    """The exit code and standard output of `python -m`, without the wait for a new process."""
    argv = shlex.split(line)
    with (
        mock.patch.object(sys, "argv", argv),
        contextlib.redirect_stdout(io.StringIO()) as output,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", ".*found in sys.modules")
        try:
            runpy.run_module(argv[0], run_name="__main__")
        except SystemExit as ending:
            return ending.code or 0, output.getvalue()
    return 0, output.getvalue()


def commands(client):
    results = {"help": python_m("runners.sweep --help")[0]}
    results["refusal"] = python_m("runners.sweep model.alpha=2")[0]
    Path("D/experiment").mkdir(parents=True)
    Path("D/experiment/noise.yaml").write_text(NOISE)
    Path("D/cluster").mkdir()
    Path("D/cluster/pbs.yaml").write_text("_target_: dask_jobqueue.PBSCluster\nworkers: 20\n")
    for line in [
        *(f"+experiment={name} --cfg" for name in EXPERIMENTS.split()),
        "--cfg --multirun cluster.workers=3 cluster.dashboard=null cluster.timeout=9 seeds=[7]",
        "--cfg cluster=slurm cluster.interface=ib0 cluster.workers=50 cluster.queue=short "
        "cluster.walltime=01:00:00 +cluster.log_directory=logs",
        "--config-dir D cluster=pbs --cfg",
    ]:
        results[line] = yaml.safe_load(python_m(f"runners.sweep {line}")[1])

    cluster = f"cluster=remote cluster.address={client.scheduler.address} report=false"
    for store, line in [
        ("sweep", "model.policy=static,dynamic 'model.alpha=${span:0,0.3,0.1}' seeds=3"),
        ("sweep", "model.alpha=0.05 'seeds=range(0,5)'"),
        ("noise", "--config-dir D +experiment=noise engine=numpy record=final"),
        ("mine", "name=mine model.utility_shape=mine.sine model.policy=static,mine.cauchy"),
        ("town", "name=town model.city=town.csv model.policy=static,dynamic"),
        ("town", "name=town overwrite=true model.alpha=0,1 record=final"),
    ]:
        code, _ = python_m(f"runners.sweep {QUICK} {cluster} {line}")
        results[line] = [code, labelled(xr.open_zarr(f"results/{store}.zarr", chunks=None))]
    code, _ = python_m(f"runners.sweep {cluster} replay=results/sweep.zarr output=again.zarr")
    results["replay"] = [code, labelled(xr.open_zarr("again.zarr", chunks=None))]
    results["report"] = python_m("analysis.report results/town.zarr")[0]
    for name in ("critical_alpha", "summary"):
        table = pd.read_csv(f"results/town-report/{name}.csv")
        results[f"{name}.csv"] = {column: digest(table[column]) for column in table}
    return results
