"""The commands behind the stores in stores.zip, which release 58a4d36 wrote.

`python stores.py` writes that archive, with that release on PYTHONPATH.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(__file__).parent
TINY = "model.blocks=4 model.capacity=10 model.trials=30 model.steps=3 model.temperature=0.1"
COMMANDS = {
    "history": [
        f"{TINY} model.policy=static,threshold model.alpha=0.1,0.5 model.steps=[3] seeds=2",
        f"{TINY} model.policy=dynamic model.alpha=0,0.3 model.steps=5 "
        "model.tax_end=[2] seeds=[1,7]",
    ],
    "city": [f"{TINY} model.city=town.csv model.policy=static,dynamic seeds=2"],
    "points": [
        f"{TINY} points=[{{alpha:0.2,blocks:3}},{{alpha:0.1,blocks:5}}] "
        "model.policy=static,dynamic seeds=2"
    ],
    "sample": [
        f"{TINY} sample.method=saltelli sample.size=8 ranges.alpha=[0,1] ranges.density=[0.2,0.6] "
        "record=final seeds=2"
    ],
    "design": [
        f"{TINY} model.policy=static model.move_rate=1 design.search=true design.target=0.9 "
        "design.max_runs=600 ranges.alpha=[0,1] record=final seeds=3"
    ],
}


def arguments(name, command):
    return [*command.split(), f"name={name}", f"output={name}.zarr", "report=false"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copy(FOLDER.with_name("format1") / "town.csv", scratch)
        for name, commands in COMMANDS.items():
            for command in commands:
                line = [sys.executable, "-m", "runners.sweep", *arguments(name, command)]
                subprocess.run(line, cwd=scratch, check=True)
        shutil.make_archive(str(FOLDER / "stores"), "zip", scratch)
