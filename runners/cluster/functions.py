"""Sends a user's functions to workers that cannot import them."""

import contextlib
import sys
import sysconfig
from collections.abc import Iterator
from types import ModuleType

import cloudpickle

from runners.cluster.process_wide import shared
from runners.grid import Grid
from schelling import SettingError


@contextlib.contextmanager
def functions_by_value(grid: Grid) -> Iterator[None]:
    """While this holds, cloudpickle sends the user's code itself, not its name."""
    functions = grid.functions
    homes = {getattr(user.function, "__module__", None) for user in functions.values()}
    with contextlib.ExitStack() as stack:
        if functions:
            for module in _users_modules(homes - {"numpy", "functools"}):
                stack.enter_context(shared(_by_value, module))
        for key, function in functions.items():
            try:
                cloudpickle.dumps(function)
            except Exception as error:
                raise SettingError(f"model.{key} cannot be sent to workers: {error}.") from None
        yield


def _users_modules(homes: set[str | None]) -> Iterator[ModuleType]:
    """The functions' `homes`, and every other module that is neither ours nor installed."""
    installed = (*sysconfig.get_paths().values(), sys.base_prefix)
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in ("schelling", "runners", "analysis", "__mp_main__"):
            continue
        file = str(getattr(module, "__dict__", {}).get("__file__"))
        is_installed = file.startswith(installed) or "site-packages" in file
        if file.endswith(".py") and module.__name__ == name and (name in homes or not is_installed):
            yield module


@contextlib.contextmanager
def _by_value(module: ModuleType) -> Iterator[None]:
    if module.__name__ in cloudpickle.list_registry_pickle_by_value():  # by the caller
        yield
        return
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)
