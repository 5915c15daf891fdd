"""What the workers' template loads. Importing this file does it, so nothing else should."""

import contextlib
import gc
import importlib
import os

gc.disable()  # imports leave almost no garbage, so collecting would only take time
with contextlib.suppress(Exception):  # a task will meet the same error, and report it
    from runners.cluster.template import ENGINE_VARIABLE
    from schelling import Model, simulate

    simulate(Model(steps=1, trials=1), engine=os.environ[ENGINE_VARIABLE])
    for module in ("runners.cluster.task", "distributed"):
        importlib.import_module(module)
gc.freeze()
gc.enable()
