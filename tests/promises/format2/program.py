"""A user's program against release 58a4d36: the names and commands that it added.

results.json holds what it gave then. Neither may change, except to correct a wrong result.
It runs in a folder that holds what stores.zip does, on the scheduler of the given client.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from matplotlib.figure import Figure

import analysis
import runners
import schelling
from analysis import figures
from tests.promises.format1.program import QUICK, RUNS, TINY, digest, labelled, python_m

COSTS = ("mean_tax_bill", "mean_alpha_faced", "mean_alpha")
EXPERIMENTS = "design designed_tax large_blocks large_blocks_controls many_blocks sensitivity"
EXPERIMENTS += " simple_rule tax_end tax_start"


def late(density, time):
    return (density > 0.4) * (time > 1)


def one_city():
    results = {}
    models = {
        "threshold": schelling.Model(**TINY, policy="threshold", alpha=1, alpha_center=0.4),
        "window": schelling.Model(**TINY, tax_start=1, tax_end=4, altruists=0.2),
        "rule": schelling.Model(**TINY, policy=late, alpha=0.7),
        "by residents": schelling.Model(**TINY, alpha_average="residents", capacity_spread=0.4),
        "by densities": schelling.Model(**TINY, alpha_average="densities", alpha_levels=3),
        "per cell": schelling.Model(steps=4, trials_per_cell=0.5),
    }
    for name, model in models.items():
        for engine in ("numba", "numpy"):
            run = schelling.simulate(model, seed=5, engine=engine)
            results[f"{name}, {engine}"] = {
                field: digest(getattr(run, field)) for field in (*RUNS, *COSTS)
            }
    results["run"] = schelling.Run(0.5, np.ones(2), None, None, None, 0.1, 0.2, 0.3).mean_alpha
    return results


def sweeps_and_analysis(client):
    options = {"client": client, "report": False, "record": "final", "seeds": 3}
    free = {name: value for name, value in TINY.items() if name != "density"}
    points = pd.DataFrame({"density": [0.3, 0.2], "tax_end": [2, None]})
    data = runners.run_sweep(model=free | {"alpha": [0, 0.5, 1]}, points=points, **options)
    results = {"points": labelled(data), "spread": labelled(analysis.spread(data))}
    falling = {"along": "alpha", "direction": "falling", "threshold": 0.6, "resamples": 200}
    results["critical"] = labelled(
        analysis.critical_value(analysis.largest_density(data), **falling)
    )
    for method in ("sobol", "latin"):
        sample = {"method": method, "size": 4, "seed": 1}
        ranges = {"alpha": [0, 1], "temperature": [0.01, 1, "log"]}
        data = runners.run_sweep(model={"steps": 1}, sample=sample, ranges=ranges, **options)
        results[method] = [digest(data.temperature), labelled(data.utility)]

    sample, design = analysis.open_store("sample.zarr"), analysis.open_store("design.zarr")
    results["sensitivity"] = labelled(analysis.sensitivity(sample, confidence=0.9, resamples=50))
    results["of a cost"] = labelled(analysis.sensitivity(sample.mean_tax_bill))
    best = analysis.cheapest_tax(design)
    results["cheapest"] = [labelled(best), best.attrs["target"], best.attrs["cost"]]
    for name, data in {"plot_sensitivity": sample, "plot_design": design}.items():
        ax = Figure().add_subplot()
        results[name] = getattr(figures, name)(data, ax=ax) is ax and ax.has_data()

    # A better search may choose other candidates, so only the form of its result is kept.
    goal = {"search": True, "target": 0.8, "cost": "mean_alpha_faced", "max_runs": 300}
    data = runners.run_sweep(model=TINY, design=goal, ranges={"alpha": [0, 1]}, **options)
    results["a new search"] = dict.fromkeys(analysis.cheapest_tax(data), True)
    return results


def commands(client):
    results = {"version": python_m("runners.sweep --version")[1].split()[0]}
    for line in [
        *(f"+experiment={name} --cfg job" for name in EXPERIMENTS.split()),
        "-c job --resolve boundary.along=density boundary.direction=falling boundary.threshold=0.8",
        "--cfg hydra.sweeper.params.model.alpha=0.1,0.2 model.trials_per_cell=20",
    ]:
        results[line] = yaml.safe_load(python_m(f"runners.sweep {line}")[1])

    cluster = f"cluster=remote cluster.address={client.scheduler.address} report=false"
    Path("points.csv").write_text("policy,alpha\nthreshold,1\nstatic,0.2\n")
    for store, seeds in {"a": "2", "b": "[5]"}.items():
        line = (
            f"runners.sweep {QUICK} {cluster} points=points.csv seeds={seeds} output={store}.zarr"
        )
        results[store] = python_m(line)[0]
    for line in [
        "merge a.zarr b.zarr --output both.zarr",
        "status both.zarr",
        "check both.zarr",
        "check --repair history.zarr",
        "export both.zarr --output both.csv",
        "export city.zarr --output city.csv",
    ]:
        results[line] = python_m(f"runners.store {line}")[0]
    results["merged"] = labelled(xr.open_zarr("both.zarr", chunks=None))
    for name in ("both", "city"):
        table = pd.read_csv(f"{name}.csv")
        results[f"{name}.csv"] = {column: digest(table[column]) for column in table}
    return results
