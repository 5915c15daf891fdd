"""The commands behind the stores in stores.zip, which release d8297d2 wrote.

`python stores.py` writes that archive, with that release on PYTHONPATH. The half-finished store
comes from a sweep whose workers failed in one of its two cities.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(__file__).parent
TINY = "model.blocks=4 model.capacity=10 model.trials=30 model.steps=3 model.temperature=0.1"
COMMANDS = {
    "history": [
        f"{TINY} model.policy=static,dynamic model.alpha=0.1,0.5 model.steps=[3] seeds=2",
        f"{TINY} model.policy=dynamic model.alpha=0,0.3 model.steps=5 seeds=[1,7]",
    ],
    "final": [f"{TINY} model.alpha_levels=[3,null] engine=numpy record=final seeds=1"],
    "city": [f"{TINY} model.city=town.csv model.policy=static,dynamic seeds=2"],
    "function": [f"{TINY} model.utility_shape=mine.sine model.policy=static,mine.cauchy seeds=2"],
    "search": [
        f"{TINY} model.policy=static model.alpha=0,0.5,1 model.capacity=20 model.move_rate=1 "
        "model.temperature=0.03 model.density=0.2 model.trials=200 record=final "
        "boundary.search=true boundary.tolerance=0.1"
    ],
    "half": [f"{TINY} model.blocks=4,7 model.alpha=0.1,0.4 seeds=3"],
}
HALFWAY = """
import schelling.simulation as s
whole = s.simulate_batch
s.simulate_batch = lambda m, *rest: 1 / 0 if m[0].blocks == 7 else whole(m, *rest)
"""


def arguments(name, command):
    return [*command.split(), f"name={name}", f"output={name}.zarr", "report=false"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for file in ("mine.py", "town.csv"):
            shutil.copy(FOLDER / file, scratch)
        hooks = Path(scratch, "hooks")
        hooks.mkdir()
        (hooks / "sitecustomize.py").write_text(HALFWAY)
        halfway = {"PYTHONPATH": os.pathsep.join([str(hooks), os.environ["PYTHONPATH"]])}
        for name, commands in COMMANDS.items():
            for command in commands:
                line = [sys.executable, "-m", "runners.sweep", *arguments(name, command)]
                environment = os.environ | (halfway if name == "half" else {})
                subprocess.run(line, cwd=scratch, env=environment, check=name != "half")
        for folder in ("hooks", "__pycache__"):
            shutil.rmtree(Path(scratch, folder), ignore_errors=True)
        shutil.make_archive(str(FOLDER / "stores"), "zip", scratch)
