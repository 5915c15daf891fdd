"""The commands behind the stores in stores.zip, which release 751fcfc wrote.

`python stores.py` writes that archive, with that release on PYTHONPATH. The archive's NAME.json
holds the groups' utilities and the bills that the release worked out from each store.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import analysis
import runners

FOLDER = Path(__file__).parent
TINY = "model.blocks=4 model.capacity=10 model.trials=30 model.steps=3 model.temperature=0.1"
COMMANDS = {
    "groups": [
        f"{TINY} model.groups=2 model.density=0.7 model.capacity_spread=0.3 "
        "model.utility_shape=quadratic,tent model.alpha=0.4 model.group_share=0.3 seeds=2"
    ],
    "final": [f"{TINY} model.groups=3 model.density=0.8 model.alpha=0,0.3 record=final seeds=2"],
    "mixed": [
        f"{TINY} model.density=0.6 model.steps=[3] model.blocks=[4] seeds=2",
        f"{TINY} model.density=0.6 model.groups=1,2 model.steps=0,3 model.blocks=3,4 seeds=[1]",
    ],
    "wards": [f"{TINY} model.city=wards.csv model.policy=static,dynamic seeds=2"],
    "design": [
        f"{TINY} model.groups=2 model.density=0.8 model.policy=static model.move_rate=1 "
        "design.search=true design.measure=group_dissimilarity design.target=0.35 "
        "design.max_runs=600 ranges.alpha=[0,1] record=final seeds=3"
    ],
}
OWN = {"blocks": 4, "capacity": 9, "trials": 30, "steps": 3, "temperature": 0.1, "alpha": 0.5}


def step(rho):
    """A user's utility, under a name that a later release gave to a built-in one."""
    return rho >= 1 / 3


def crowded(density, time):
    return (density > 4 / 9) * (time > 0)


def cauchy(x):
    return 1 / (1 + x**2)


for function in (step, crowded, cauchy):
    function.__module__ = "__main__"  # as in a notebook
FUNCTIONS = {"utility_shape": step, "policy": ["static", crowded, cauchy]}


def arguments(name, command):
    return [*command.split(), f"name={name}", f"output={name}.zarr", "report=false"]


def worked_out(stored):
    """Each group's utility and the bill, of the whole and of some selections."""
    selections = {"whole": stored, "two blocks": stored.isel(block=[2, 0])}
    if "group" in stored.dims:
        selections |= {"a group": stored.isel(group=1), "groups": stored.isel(group=[1, 0])}
    results = {}
    for name, data in selections.items():
        results[f"utility, {name}"] = analysis.group_utility(data)
        if "time" in data.dims:
            results[f"utility history, {name}"] = analysis.group_utility(data, history=True)
            results[f"bill, {name}"] = analysis.tax_bill(data)
    return results


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copy(FOLDER / "wards.csv", scratch)
        for name, commands in COMMANDS.items():
            for command in commands:
                line = [sys.executable, "-m", "runners.sweep", *arguments(name, command)]
                subprocess.run([*line, "cluster.workers=1"], cwd=scratch, check=True)
        options = {"seeds": 2, "report": False, "cluster": {"workers": 1}}
        runners.run_sweep(model=OWN | FUNCTIONS, output=Path(scratch, "step.zarr"), **options)
        for store in Path(scratch).glob("*.zarr"):
            results = worked_out(analysis.open_store(store, lazy=False))
            plain = {key: [data.dims, np.asarray(data).tolist()] for key, data in results.items()}
            store.with_suffix(".json").write_text(json.dumps(plain), encoding="utf-8")
        shutil.make_archive(str(FOLDER / "stores"), "zip", scratch)
