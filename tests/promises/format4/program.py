"""A user's program against release f46bffe: the names and commands that it added.

results.json holds what it gave then. Neither may change, except to correct a wrong result.
It runs in a folder that holds what stores.zip does, on the scheduler of the given client.
"""

import pandas as pd
import yaml
from matplotlib.figure import Figure

import analysis
import runners
import schelling
from analysis import figures
from tests.promises.format1.program import QUICK, RUNS, TINY, digest, labelled, python_m
from tests.promises.format2.program import COSTS
from tests.promises.format3.program import BY_GROUP, FULL

NEW = ("group_utility", "group_utility_history", "tax_bill_history", "group_tax_bill_history")
EXPERIMENTS = "cure finite_size integrationists robust_check robust_tax tipping"
COLUMNS = {"name": "GEOID", "groups": ["owners", "renters"]}
SHARES = FULL | {"groups": 2, "utility_of": "share", "utility_shape": "step"}


def company(own, others, group):
    return own * (1 - own) + (group + 1) * others / 4


def one_city():
    results = {}
    city = schelling.City(groups={"owners": (4, 6, 0), "renters": (1, 9, 7)}, left_out=1)
    models = {
        "shares": SHARES | {"wanted": 0.4, "first_wanted": 0.6},
        "liking": FULL | {"groups": 3, "liking": 0.5, "first_liking": -1, "wanted": 0.3},
        "own": FULL | {"groups": 2, "utility_shape": company},
        "fading": TINY | {"start_density": 0.75, "alpha": 0.6, "alpha_final": 0.1},
        "vacancy": TINY | {"city": city, "vacancy": 0.25},
    }
    for name, settings in models.items():
        for engine in ("numba", "numpy"):
            run = schelling.simulate(schelling.Model(**settings), seed=7, engine=engine)
            results[f"{name}, {engine}"] = {
                field: digest(getattr(run, field)) for field in (*RUNS, *COSTS, *BY_GROUP, *NEW)
            }
    results["run"] = [getattr(schelling.Run(*range(15)), field) for field in NEW]
    results["of a city"] = labelled(analysis.segregation(city))
    results["of a run"] = labelled(analysis.segregation(run, history=True))
    results["exact"] = schelling.equilibrium(
        schelling.Model(**TINY, policy="static", wanted=0.3)
    ).utility
    return results


def sweeps_and_analysis(client):
    options = {"client": client, "report": False, "seeds": 5}
    data = runners.run_sweep(model=SHARES | {"wanted": [0.1, 0.4, 0.7], "alpha": 0}, **options)
    results = {"sweep": labelled(data)}
    apart = analysis.segregation(data).group_dissimilarity
    crossing = analysis.critical_value(
        apart, along="wanted", threshold=0.5, direction="rising", confidence=0.9, resamples=200
    )
    results["critical"] = labelled(crossing)
    results["fluctuations"] = labelled(analysis.fluctuations(apart))
    results["histogram"] = labelled(analysis.histogram(apart, bins=[-0.001, 0.3001, 0.7001, 1.001]))
    ax = Figure().add_subplot()
    results["plot"] = figures.plot_outcomes(apart, "wanted", ax) is ax and ax.has_data()

    table = pd.read_csv("tracts.csv", dtype={"GEOID": str}).assign(homes=20)
    city = runners.read_city(table, **COLUMNS, capacity="homes")
    results["read"] = [list(city.names), list(city.capacity), list(city.groups["renters"])]
    model = TINY | {"city": "tracts.csv", "vacancy": [0.1, 0.5]}
    data = runners.run_sweep(model=model, columns=COLUMNS, **options)
    results["vacancy"] = [labelled(data), labelled(data.density)]

    results["cheapest"] = labelled(analysis.cheapest_tax(analysis.open_store("across.zarr")))
    return results


def commands(client):
    results = {}
    for line in [
        *(f"+experiment={name} --cfg job" for name in EXPERIMENTS.split()),
        "-c job --resolve model.wanted=0.3,0.4 boundary.along=wanted boundary.direction=falling",
    ]:
        results[line] = yaml.safe_load(python_m(f"runners.sweep {line}")[1])

    cluster = f"cluster=remote cluster.address={client.scheduler.address} report=false"
    city = "model.city=tracts.csv columns.name=GEOID columns.groups=[owners,renters]"
    line = f"{QUICK} {cluster} {city} model.vacancy=0.2 model.utility_of=share output=a.zarr"
    results["sweep"] = [
        python_m(f"runners.sweep {line}")[0],
        labelled(analysis.open_store("a.zarr")),
    ]
    for line in [
        "export shares.zarr --output shares.csv",
        "export sample.zarr --output sample.csv",
    ]:
        code, table = python_m(f"runners.store {line}")[0], pd.read_csv(line.split()[-1])
        results[line] = [code, {column: digest(table[column]) for column in table}]
    return results
