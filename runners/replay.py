"""Turns a store's provenance back into the sweeps that made it."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from runners.grid import flatten, is_list
from runners.settings.checks import Settings, check_settings
from runners.settings.compose import compose
from runners.store import provenance
from runners.store.writer import read_store
from schelling import SettingError
from schelling.model import PARAMETERS

RECORDED = ("model", "seeds", "engine", "record", "boundary")


def recorded_sweeps(settings: Settings) -> list[Settings]:
    """Each distinct invocation, in order, with this one's output and cluster."""
    source = settings.replay
    assert source is not None
    if source.resolve() == settings.output.resolve():
        raise SettingError(f"replay={source} is also the output. Choose another output=.")
    try:
        attrs, _ = read_store(source)
    except SettingError as error:
        raise SettingError(f"replay: {error}") from None
    if reason := provenance.other_stream(attrs):
        raise SettingError(f"{source} cannot be replayed: {reason}. Use the version that made it.")

    record, functions = provenance.recorded(attrs), settings.grid.functions
    if unused := set(functions) - set(record["functions"]):
        raise SettingError(f"{source} does not use model.{min(unused)}.")
    _check_nothing_else_is_set(settings)
    distinct = {
        json.dumps(own := {key: invocation["settings"][key] for key in RECORDED}): own
        for invocation in record["invocations"]
    }
    sweeps = []
    for own in distinct.values():
        model = {name: _restore(name, value, functions) for name, value in own["model"].items()}
        config = {**settings.resolved, **own, "model": model, "name": attrs["name"]}
        try:
            sweep = check_settings(config, provenance.recorded_city(attrs))
        except SettingError as error:
            raise SettingError(
                f"{source} cannot be replayed: {error}\nIf that names a function of your own, make "
                "it importable, or pass it again: run_sweep(replay=…, model={setting: function})."
            ) from None
        if found := provenance.differences(attrs, sweep):
            raise SettingError(f"{source} cannot be replayed: {'; '.join(found)}.")
        sweeps.append(replace(sweep, replay=None))
    return sweeps


def _restore(name: str, value: Any, functions: Mapping[str, Any]) -> Any:
    if is_list(value):
        return [_restore(name, item, functions) for item in flatten(name, value)]
    return functions.get(f"{name}={value}", value)


def _check_nothing_else_is_set(settings: Settings) -> None:
    given, default = settings.resolved, compose()
    supplied = {key.partition("=")[0] for key in settings.grid.functions}
    changed = [key for key in RECORDED[1:] if given[key] != default[key]]
    changed += [
        f"model.{name}"
        for name, parameter in PARAMETERS.items()
        if name not in supplied and given["model"][name] != parameter.default
    ]
    if changed:
        raise SettingError(
            f"replay takes {', '.join(changed)} from the store, so it cannot be set here. "
            "Replay first, then extend the copy."
        )
