"""Composes the Hydra configuration, overrides and values from Python into plain values."""

import contextlib
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.errors import HydraException
from omegaconf import MISSING, DictConfig, OmegaConf, flag_override
from omegaconf.errors import OmegaConfBaseException

from runners.cluster.queued.site import site_or
from runners.grid import flatten, is_list, without_float_error
from runners.settings import configs, limits, python_values
from runners.settings.hydra_internals import hydra_of_our_own
from runners.settings.notices import Composed
from runners.settings.overrides import read_value
from runners.settings.searches import for_utilities, improving
from runners.settings.sequences import span
from schelling.checks import SettingError, suggestion
from schelling.model import PARAMETERS

SWEEPER = "hydra.sweeper.params."
RESOLVERS: dict[str, Callable] = {
    "span": span,
    "site": site_or,
    "for_utilities": for_utilities,
    "improving": improving,
}


def compose(
    overrides: Sequence[str] = (),
    config_dir: Path | None = None,
    values: Mapping[str, Any] | None = None,
) -> Composed:
    """Every setting, resolved but not yet checked.

    Later sources win: the files, Hydra's sweeper, `overrides`, then `values` from Python.
    Interpolations are resolved last.
    """
    files = configs.find(config_dir)
    groups, typed = _split(overrides, files)
    with _explained(), hydra_of_our_own():
        if not OmegaConf.has_resolver("span"):  # the caller's own configuration may use ours
            OmegaConf.register_new_resolver("span", span)
        values = python_values.plain(values or {})
        for name, resolver in RESOLVERS.items():
            OmegaConf.register_new_resolver(name, resolver, replace=True)

        config = _compose_groups(files, groups)
        _fill_sections(config)
        hydra_keys = _leaves("hydra", _take(config, configs.HYDRA))
        hydra_keys |= _leaves("hydra", values.pop("hydra", {}))
        for key in [key for key in typed if re.match(r"\+*hydra[./]", key)]:
            text = typed.pop(key)
            hydra_keys |= _leaves(
                key.lstrip("+"), read_value(key, text) if text[:1] == "{" else text
            )
        for key, value in hydra_keys.items():
            if key.startswith(SWEEPER):
                _set_from_sweeper(config, key.removeprefix(SWEEPER), value, files)
        for key, text in typed.items():
            _set(config, key, read_value(key.lstrip("+"), text))
        config = python_values.applied(config, values)
        _check_has_city(config)
        references, taken_by_points = _references(config), _taken_by_points(config)
        limits.check_resolved(config)
        resolved = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)

    composed = Composed(python_values.unseal(resolved))
    composed.references, composed.taken_by_points = references, taken_by_points
    keys = [*typed, *_leaves("model", values.get("model"))]
    composed.typed = {key.lstrip("+").removeprefix("model.") for key in keys}
    composed.ignored = [key for key, value in hydra_keys.items() if not _has_effect(key, value)]
    if isinstance(model := composed["model"], dict):
        composed["model"] = {name: _tidy(f"model.{name}", model[name]) for name in model}
    return composed


def _split(overrides: Sequence[str], files: configs.Files) -> tuple[dict[str, str], dict[str, str]]:
    """The option chosen in each group of files, and the text typed for each other key."""
    groups: dict[str, str] = {}
    typed: dict[str, str] = {}
    for override in overrides:
        key, equals, text = (part.strip() for part in override.partition("="))
        if not equals or key.startswith("~"):
            raise SettingError(f"{override!r} is not a setting. Write key=value, with no spaces.")
        group = key.lstrip("+")
        if group == "experiment" and group in groups:
            raise SettingError("+experiment is given twice. Run one experiment at a time.")
        if _is_group(files, group):
            groups[group] = _option(files, group, text)
        else:
            typed.pop(key, None)  # a key typed again takes the later place
            typed[key] = text
    return groups, typed


def _is_group(files: configs.Files, key: str) -> bool:
    return key not in ("model", "points") and bool(configs.options(files, key))


def _option(files: configs.Files, group: str, text: str) -> str:
    known = configs.options(files, group)
    name = text.strip("'\"").removesuffix(".yaml").removesuffix(".yml")
    if name not in known:
        raise SettingError(
            f"{group}={text} is not allowed: it must be one of {', '.join(sorted(known))}. "
            + (suggestion(name, known) or f"Your own goes in D/{group}/, with --config-dir D.")
        )
    return name


def _compose_groups(files: configs.Files, groups: dict[str, str]) -> DictConfig:
    with tempfile.TemporaryDirectory() as folder:
        for key in ["config", *(f"{group}/{name}" for group, name in groups.items())]:
            configs.stage(files, key, Path(folder))
        chosen = [f"{'' if g == 'cluster' else '+'}{g}='{name}'" for g, name in groups.items()]
        with hydra.initialize_config_dir(folder, version_base="1.3"):
            config = hydra.compose("config", chosen)
    OmegaConf.set_struct(config, False)  # unknown keys are refused later, with a suggestion
    return config


def _fill_sections(config: DictConfig) -> None:
    if not isinstance(config.cluster, DictConfig):
        raise SettingError(
            f"cluster: {config.cluster} is not allowed in a file. To choose the cluster there, "
            f"write `defaults: [override /cluster: {config.cluster}]`."
        )
    defaults = {name: parameter.default for name, parameter in PARAMETERS.items()}
    if config.model is None or isinstance(config.model, DictConfig):
        if config.model and OmegaConf.is_missing(config.model, "city"):
            defaults["city"] = MISSING  # or the merge would give it the default
        config.model = OmegaConf.merge(defaults, config.model or {})


def _take(config: DictConfig, key: str) -> Any:
    """Remove a key, and return its value with no interpolation resolved."""
    unresolved: Any = OmegaConf.to_container(config)
    if key in unresolved:
        del config[key]
    return unresolved.get(key) or {}


def _leaves(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        return {key: value}
    branches = (_leaves(f"{key}.{name}", item) for name, item in value.items())
    return {leaf: item for branch in branches for leaf, item in branch.items()}


def _has_effect(key: str, value: Any) -> bool:
    """Every sweep is a multirun, so asking for one is granted."""
    if key == "hydra.mode":
        return str(value).upper() == "MULTIRUN"
    return key.startswith(SWEEPER) or (key == SWEEPER.rstrip(".") and value is None)


def _set_from_sweeper(config: DictConfig, key: str, value: Any, files: configs.Files) -> None:
    name = key.lstrip("+")
    if _is_group(files, name):
        raise SettingError(
            f"{SWEEPER}{key} is not allowed: a sweep has one {name}. Choose it in the file's "
            "`defaults`, or on the command line."
        )
    _set(config, key, read_value(name, value.strip()) if isinstance(value, str) else value)


def _set(config: DictConfig, key: str, value: Any) -> None:
    section, _, name = key.partition(".")
    if section == "cluster" and name:
        _check_cluster_key(config.cluster, name.partition(".")[0])
    with flag_override(config, "allow_objects", True):
        value = python_values.sealed_if_long(value)
        OmegaConf.update(config, key.lstrip("+"), value, merge=isinstance(value, dict))


def _check_cluster_key(cluster: DictConfig, name: str) -> None:
    """A cluster class takes any argument, so Hydra's rule holds: a new key needs a +."""
    known = [str(key) for key in cluster]
    if "_target_" in known and name not in known:
        hint = suggestion(name, known) or f"To add it, write +cluster.{name}=…"
        raise SettingError(f"cluster.{name} is not a setting of this cluster. {hint}")


def _references(config: DictConfig) -> list[tuple[str, str]]:
    """Each parameter that interpolates another, with that other."""
    unresolved: Any = OmegaConf.to_container(config)
    model = unresolved["model"] if isinstance(unresolved["model"], dict) else {}
    whole_value = r"(?:model\.|model\[|[{:]\s*\.+)(\w+)\]?\s*[},]"
    return [
        (name, source)
        for name, value in model.items()
        if name != "city" and "${" in (text := str(value))
        for source in dict.fromkeys(re.findall(whole_value, text))
        if source in PARAMETERS
    ]


def _taken_by_points(config: DictConfig) -> set[str]:
    """The parameters that some listed point leaves out, or that it interpolates."""
    unresolved: Any = OmegaConf.to_container(config)
    points, taken = python_values.unseal(unresolved["points"]), set[str]()
    for point in points if isinstance(points, list | tuple) else ():
        if isinstance(point, Mapping):
            taken |= PARAMETERS.keys() - {str(key).removeprefix("model.") for key in point}
            taken.update(re.findall(r"\$\{model\.(\w+)", str(point)))
    return taken


def _check_has_city(config: DictConfig) -> None:
    """An experiment asks for the user's city with `city: ???`, which is Hydra's missing value."""
    if isinstance(config.model, DictConfig) and OmegaConf.is_missing(config.model, "city"):
        raise SettingError(
            "This experiment needs your city: a table or a map with a row for each block, and a "
            "column that counts each group of residents. Name the file and its columns, as in:\n"
            "  python -m runners.sweep +experiment=my_city model.city=tracts.csv "
            'columns.name=GEOID "columns.groups=[owners,renters]"'
        )


def _tidy(key: str, value: Any) -> Any:
    if is_list(value) and key != "model.city":
        return without_float_error(flatten(key, value))
    return without_float_error([value])[0]


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, RecursionError) as error:
        reason = str(error).partition("\n    full_key")[0].partition("\nConfig search path")[0]
        reason = reason.removeprefix("SettingError raised while resolving interpolation: ")
        if isinstance(error, yaml.MarkedYAMLError):
            reason = str(error.problem)
        key = getattr(error, "full_key", None) or "The configuration cannot be composed"
        raise SettingError(f"{key}: {reason.strip()}") from None
