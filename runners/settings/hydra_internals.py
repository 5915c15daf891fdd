"""The two things for which Hydra and OmegaConf have no public way. Nothing else reaches inside."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, QuotedString
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.version import VersionBase
from omegaconf.basecontainer import BaseContainer

_IN_USE = threading.RLock()


@contextlib.contextmanager
def hydra_of_our_own() -> Iterator[None]:
    """Their state is global: threads take turns at it, and a calling Hydra program gets it back."""
    with _IN_USE:
        instances, resolvers = dict(Singleton._instances), dict(BaseContainer._resolvers)
        changing = (GlobalHydra, VersionBase, JobRuntime)
        for kind in changing:
            Singleton._instances.pop(kind, None)
        store = ConfigStore.instance()
        schemas = store.repo  # one of the caller's named `config` would be applied to our file
        store.repo = {name: schemas[name] for name in schemas if name.startswith(("hydra", "_"))}
        try:
            yield
        finally:
            store.repo = schemas
            for kind in changing:
                Singleton._instances.pop(kind, None)
            Singleton._instances.update(instances)
            BaseContainer._resolvers.update(resolvers)
            for name in set(BaseContainer._resolvers) - set(resolvers):
                del BaseContainer._resolvers[name]


def parse_value(text: str, range_of: Callable[..., list]) -> Any:
    """An override's value by Hydra's grammar, with a list for a sweep and our own range(…)."""

    def as_choice(*arguments: Any, **keywords: Any) -> ChoiceSweep:
        """Which Hydra's sort and shuffle leave as they are."""
        return ChoiceSweep(list=range_of(*arguments, **keywords))

    functions = create_functions()
    functions.functions["range"] = as_choice
    parsed = OverridesParser(functions).parse_override(f"key={text}")
    if not parsed.is_sweep_override():
        return parsed.value()
    values = parsed.sweep_iterator()
    return [value.text if isinstance(value, QuotedString) else value for value in values]
