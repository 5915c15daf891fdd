"""Sends a user's functions to workers that cannot import them."""

import contextlib
import sys
import sysconfig
from collections.abc import Iterator

import cloudpickle

from runners.grid import Grid
from schelling import SettingError


@contextlib.contextmanager
def functions_by_value(grid: Grid) -> Iterator[None]:
    """While this holds, cloudpickle sends the user's code itself, not its name."""
    functions = grid.functions
    modules = {getattr(user.function, "__module__", None) for user in functions.values()}
    modules -= {"numpy", "functools"}
    installed = (*sysconfig.get_paths().values(), sys.base_prefix)
    chosen = [
        module
        for name, module in list(sys.modules.items())
        if functions
        and name.partition(".")[0] not in ("schelling", "runners", "analysis", "__mp_main__")
        and name not in cloudpickle.list_registry_pickle_by_value()
        and (file := str(getattr(module, "__dict__", {}).get("__file__"))).endswith(".py")
        and module.__name__ == name
        and (name in modules or not (file.startswith(installed) or "site-packages" in file))
    ]
    for module in chosen:
        cloudpickle.register_pickle_by_value(module)
    try:
        for key, function in functions.items():
            try:
                cloudpickle.dumps(function)
            except Exception as error:
                raise SettingError(f"model.{key} cannot be sent to workers: {error}.") from None
        yield
    finally:
        for module in chosen:
            cloudpickle.unregister_pickle_by_value(module)
