"""A user's program against release 751fcfc: the names and commands that it added.

results.json holds what it gave then. Neither may change, except to correct a wrong result.
It runs in a folder that holds what stores.zip does, on the scheduler of the given client.
"""

import pandas as pd
import yaml

import analysis
import runners
import schelling
from tests.promises.format1.program import QUICK, RUNS, TINY, digest, labelled, python_m
from tests.promises.format2.program import COSTS

BY_GROUP = ("group_residents", "group_residents_history", "group_alpha_history")
EXPERIMENTS = "groups lasting_mix minority mixing_tax relapse"
FULL = TINY | {"density": 0.8}


def one_city():
    results = {}
    city = schelling.City((9, 20, 12), groups={"owners": (4, 6, 0), "renters": (1, 9, 7)})
    models = {
        "two": schelling.Model(**FULL, groups=2, alpha=0.3),
        "minority": schelling.Model(**FULL, groups=3, group_share=0.2, policy="static"),
        "altruists": schelling.Model(**FULL, groups=2, altruists=0.3, utility_shape="tent"),
        "city": schelling.Model(**FULL, city=city, alpha_average="residents"),
    }
    for name, model in models.items():
        results[f"{name}, sizes"] = list(model.group_sizes)
        for engine in ("numba", "numpy"):
            run = schelling.simulate(model, seed=7, engine=engine)
            results[f"{name}, {engine}"] = {
                field: digest(getattr(run, field)) for field in (*RUNS, *COSTS, *BY_GROUP)
            }
    results["residents"] = list(city.residents)
    results["one group"] = schelling.simulate(schelling.Model(**TINY)).group_residents
    by_position = schelling.Run(*range(11))
    results["run"] = [getattr(by_position, field) for field in BY_GROUP]
    return results


def sweeps_and_analysis(client):
    options = {"client": client, "report": False, "seeds": 2}
    data = runners.run_sweep(model=FULL | {"groups": [1, 2], "alpha": [0, 0.5]}, **options)
    results = {"sweep": labelled(data)}
    for history in (False, True):
        results[f"segregation, {history}"] = labelled(analysis.segregation(data, history=history))
        results[f"utility, {history}"] = labelled(analysis.group_utility(data, history=history))
    results["at a time"] = labelled(analysis.segregation(data.sel(time=2)))
    results["bill"] = labelled(analysis.tax_bill(data))
    results["a group's bill"] = labelled(analysis.tax_bill(data.sel(group=0)))
    results["a group's α"] = labelled(analysis.alpha_faced(data.sel(group=1)))

    city = runners.read_city("wards.csv")
    results["read"] = [list(city.names), {name: list(n) for name, n in city.groups.items()}]
    data = runners.run_sweep(model=TINY | {"city": pd.read_csv("wards.csv")}, **options)
    results["frame"] = labelled(analysis.segregation(data))

    best = analysis.cheapest_tax(analysis.open_store("design.zarr"))
    results["cheapest"] = [labelled(best), best.attrs["target"], best.attrs["measure"]]
    # A better search may choose other candidates, so only the form of its result is kept.
    goal = {"search": True, "measure": "worst_group_utility", "target": 0.7, "max_runs": 300}
    search = {"design": goal, "ranges": {"alpha": [0, 1]}, "record": "final"}
    data = runners.run_sweep(model=FULL | {"groups": 2}, **search, **options)
    results["a new search"] = dict.fromkeys(analysis.cheapest_tax(data), True)
    return results


def commands(client):
    results = {}
    for line in [
        *(f"+experiment={name} --cfg job" for name in EXPERIMENTS.split()),
        "-c job --resolve model.groups=2 boundary.measure=theil boundary.threshold=0.2",
    ]:
        results[line] = yaml.safe_load(python_m(f"runners.sweep {line}")[1])

    cluster = f"cluster=remote cluster.address={client.scheduler.address} report=false"
    line = f"{QUICK} {cluster} model.groups=2 'model.alpha=span(0,0.4,0.2)' seeds=2 output=a.zarr"
    results["sweep"] = [
        python_m(f"runners.sweep {line}")[0],
        labelled(analysis.open_store("a.zarr")),
    ]
    for line in ["export mixed.zarr --output mixed.tsv.gz", "export wards.zarr --output wards.tsv"]:
        code, table = python_m(f"runners.store {line}")[0], pd.read_table(line.split()[-1])
        results[line] = [code, {column: digest(table[column]) for column in table}]
    return results
