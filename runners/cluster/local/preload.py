"""What the workers' template loads. Importing this file does it, so nothing else should."""

import contextlib
import gc
import importlib
import os
import sys

BLAS = "scipy.linalg.cython_blas"

gc.disable()  # nearly all that imports make lives on
with contextlib.suppress(Exception):  # a task will meet the same error, and report it
    from runners.cluster.local.template import ENGINE_VARIABLE
    from schelling import Model, simulate

    # Numba would import all of SciPy's linear algebra, only to learn that it is there.
    sys.modules[BLAS] = None  # type: ignore[assignment]
    try:
        simulate(Model(steps=1, trials=1), engine=os.environ.pop(ENGINE_VARIABLE))
    finally:
        del sys.modules[BLAS]
    for module in ("runners.cluster.task", "distributed"):
        importlib.import_module(module)
gc.freeze()
gc.enable()
