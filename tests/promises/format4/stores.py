"""The commands behind the stores in stores.zip, which release f46bffe wrote.

`python -m tests.promises.format4.stores` writes that archive, with that release's packages in
place of ours. The archive's NAME.json holds the utilities and bills that it gave for each store.
"""

import contextlib
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import analysis
import runners
from tests.promises.format3.stores import OWN, TINY, arguments

FOLDER = Path(__file__).parent
CITY = "model.city=tracts.csv columns.name=GEOID columns.groups=[owners,renters]"
COMMANDS = {
    "shares": f"{TINY} model.groups=2 model.density=0.8 model.utility_of=density,share "
    "model.utility_shape=step model.wanted=0.4 model.first_liking=0,0.5 model.alpha=0.4 "
    "model.alpha_final=0.1 model.start_density=0.9 seeds=2",
    "vacancy": f"{TINY} {CITY} model.vacancy=0.1,0.3 model.policy=static model.alpha=0.3 seeds=2",
    "sample": f"{TINY} sample.method=sobol sample.size=8 ranges.alpha=[0.01,1,log] "
    "ranges.wanted=[0.2,0.7,log] record=final seeds=2",
    "across": f"{TINY} model.density=0.3,0.4 model.policy=static model.move_rate=1 "
    "design.search=true design.across=[density] design.target=0.85 design.max_runs=600 "
    "ranges.alpha=[0,1] record=final seeds=3",
}
FRAME = {"model": OWN | {"vacancy": 0.2}, "seeds": 2, "report": False}
FRAME |= {"columns": {"name": "GEOID", "groups": ["owners", "renters"]}}


def frame():
    """The tracts as four squares in a row. That release took no notice of their shapes."""
    import geopandas
    import shapely

    squares = [shapely.box(left, 0, left + 100, 100) for left in range(0, 400, 100)]
    table = pd.read_csv(FOLDER / "tracts.csv", dtype={"GEOID": str})
    return geopandas.GeoDataFrame(table, geometry=squares, crs="EPSG:27700")


def sweep_frame(**settings):
    return runners.run_sweep(**FRAME | {"model": FRAME["model"] | {"city": frame()}} | settings)


def worked_out(stored):
    """Each group's utility and the bill, of the whole and, with a table, of two blocks."""
    selections = {"whole": stored}
    if stored.utility_table.notnull().any(["block_size", "occupancy"]).all():
        selections["two blocks"] = stored.isel(block=[2, 0])
    results = {}
    for name, data in selections.items():
        results[f"utility, {name}"] = analysis.group_utility(data)
        if "time" in data.dims:
            results[f"bill, {name}"] = analysis.tax_bill(data)
    return results


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copy(FOLDER / "tracts.csv", ".")
        for name, command in COMMANDS.items():
            line = [sys.executable, "-m", "runners.sweep", *arguments(name, command)]
            subprocess.run([*line, "cluster.workers=1"], check=True)
        sweep_frame(output="frame.zarr", cluster={"workers": 1})
        for store in Path().glob("*.zarr"):
            results = worked_out(analysis.open_store(store, lazy=False))
            plain = {key: [data.dims, np.asarray(data).tolist()] for key, data in results.items()}
            store.with_suffix(".json").write_text(json.dumps(plain), encoding="utf-8")
        shutil.make_archive(str(FOLDER / "stores"), "zip", scratch)
