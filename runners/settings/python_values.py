"""Carries values from Python through Hydra's configuration, so that interpolations see them."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from omegaconf import DictConfig, OmegaConf

from runners.settings.keys import is_text
from runners.settings.sequences import with_spans_interpolated

SHORT = 1000  # OmegaConf is slow on longer lists


class _Sealed:
    """A value that OmegaConf must neither convert nor interpolate."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __str__(self) -> str:
        return str(getattr(self.value, "__name__", self.value))

    def __deepcopy__(self, memo: dict) -> "_Sealed":
        return self


def plain(value: Any) -> Any:
    """With the caller's own Hydra containers resolved against the caller's configuration."""
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def applied(config: DictConfig, values: Mapping[str, Any]) -> DictConfig:
    """A mapping sets some keys of its section, and anything else replaces what is there."""
    unresolved: Any = OmegaConf.to_container(config)
    for key, value in values.items():
        if isinstance(value, Mapping) and isinstance(unresolved.get(key), dict):
            unresolved[key] |= {name: _seal(f"{key}.{name}", item) for name, item in value.items()}
        else:
            unresolved[key] = _seal(key, value)
    return OmegaConf.create(unresolved, flags={"allow_objects": True})


def _seal(key: str, value: Any) -> Any:
    if value is None or isinstance(value, numbers.Real):
        return value
    if is_text(key) or key.startswith("cluster"):  # where ${X} is a path's, or the shell's
        return _Sealed(value)
    if isinstance(value, str):
        return with_spans_interpolated(str(value))
    listed = isinstance(value, list | range) or (isinstance(value, np.ndarray) and value.ndim)
    if listed and len(value) <= SHORT:
        return [_seal(key, item) for item in value]
    return _Sealed(value)


def sealed_if_long(value: Any) -> Any:
    """For what range(…) gives on the command line."""
    is_long = isinstance(value, list) and len(value) > SHORT
    return _Sealed(value) if is_long and all(isinstance(x, numbers.Real) for x in value) else value


def unseal(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: unseal(item) for key, item in value.items()}
    if isinstance(value, list):
        return [unseal(item) for item in value]
    return value.value if isinstance(value, _Sealed) else value
