"""Composes the Hydra configuration and the command line's overrides into plain values."""

import contextlib
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runners.cluster.queued.site import site_or
from runners.settings import config_files
from schelling.checks import SettingError, number, suggestion
from schelling.model import PARAMETERS

MAX_SPAN = 100_000
# Taken as typed, since Hydra's grammar has no place for ~, commas or letters beyond ASCII.
TEXT_KEYS = (
    "name",
    "output",
    "replay",
    "points",
    "model.city",
    "cluster.address",
    "cluster.dashboard",
)


def span(*given: Any) -> list[float]:
    """${span:a,b,step}: the list from a to b inclusive, counted in exact decimals."""
    shown = f"${{span:{','.join(map(str, given))}}}"
    if len(given) != 3:
        raise SettingError(f"{shown} needs three numbers: start, stop and step.")
    for value in given:
        number(0).check(f"In {shown}, the value", value)
    start, stop, step = (Decimal(str(value)) for value in given)
    if step == 0 or stop < start:
        raise SettingError(f"{shown} needs a step above 0, and a stop no less than its start.")
    if (stop - start) / step >= MAX_SPAN:
        raise SettingError(f"{shown} is too long: the limit is {MAX_SPAN:,} values.")
    values = (start + i * step for i in range(int((stop - start) / step + Decimal("1e-9")) + 1))
    return [int(value) if value == int(value) else float(value) for value in values]


OmegaConf.register_new_resolver("span", span, replace=True)
OmegaConf.register_new_resolver("site", site_or, replace=True)


def compose(
    overrides: Sequence[str] = (),
    config_dir: Path | None = None,
    values: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Every setting, resolved but not yet checked. `values` come from Python, and go on top."""
    files = config_files.find(config_dir)
    groups, settings = [], []
    for override in overrides:
        key, equals, text = (part.strip() for part in override.partition("="))
        if not equals or key.startswith("~"):
            raise SettingError(f"{override!r} is not a setting. Write key=value, with no spaces.")
        key = key.lstrip("+")
        if key != "model" and config_files.options(files, key):
            groups.append((key, _option(files, key, text)))
        else:
            settings.append((key, text, override.startswith("+")))
    if sum(group == "experiment" for group, _ in groups) > 1:
        raise SettingError("+experiment is given twice. Run one experiment at a time.")

    with _explained():
        config = _compose_groups(files, dict(groups))
        _fill_sections(config)
        for key, text, adds in settings:
            section, _, name = key.partition(".")
            if section == "cluster" and name and not adds:
                _check_cluster_key(config.cluster, name.partition(".")[0])
            value = _value(key, text)
            OmegaConf.update(config, key, value, merge=isinstance(value, dict))
        resolved: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    for key, value in (values or {}).items():
        both = isinstance(value, Mapping) and isinstance(resolved.get(key), dict)
        resolved[key] = {**resolved[key], **value} if both else value
    return resolved


def _option(files: dict[str, list[Path]], group: str, text: str) -> str:
    known = config_files.options(files, group)
    name = text.strip("'\"").removesuffix(".yaml").removesuffix(".yml")
    if name not in known:
        raise SettingError(
            f"{group}={text} is not allowed: it must be one of {', '.join(sorted(known))}. "
            + (suggestion(name, known) or f"Your own goes in D/{group}/, with --config-dir D.")
        )
    return name


def _compose_groups(files: dict[str, list[Path]], groups: dict[str, str]) -> DictConfig:
    with tempfile.TemporaryDirectory() as folder, _own_hydra():
        for key in ["config", *(f"{group}/{name}" for group, name in groups.items())]:
            config_files.stage(files, key, Path(folder))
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
        config.model = OmegaConf.merge(defaults, config.model or {})


def _check_cluster_key(cluster: DictConfig, name: str) -> None:
    """A cluster class takes any argument, so Hydra's rule holds: a new key needs a +."""
    known = [str(key) for key in cluster]
    if "_target_" in known and name not in known:
        hint = suggestion(name, known) or f"To add it, write +cluster.{name}=…"
        raise SettingError(f"cluster.{name} is not a setting of this cluster. {hint}")


def _value(key: str, text: str) -> Any:
    """Hydra's reading of the text, except that 0.1,0.2 and range(…) give a list."""
    if key in TEXT_KEYS and text != "null" and not text.startswith(("'", '"', "[")):
        return text
    if re.search(r"\d,0\d", text) or (key == "seeds" and re.fullmatch(r"\d\d?,\d{3}", text)):
        raise SettingError(
            f"{key}={text} is ambiguous, since a comma makes a list. Write a number as 10000 or "
            "0.05, and a list as [10, 500]."
        )
    try:
        parsed = OverridesParser.create().parse_overrides([f"key={text}"])[0]
        if not parsed.is_sweep_override():
            return parsed.value()
        values = list(islice(parsed.sweep_iterator(), MAX_SPAN + 1))
    except HydraException:
        if text.replace(".", "").isidentifier():  # a name with letters beyond ASCII
            return text
        raise SettingError(
            f"{key}={text} cannot be read. Write one value, a list such as [0.1,0.2], or "
            "'${span:start,stop,step}' in single quotes."
        ) from None
    if len(values) > MAX_SPAN:
        raise SettingError(f"{key}={text} is too long: the limit is {MAX_SPAN:,} values.")
    return [value.text if isinstance(value, QuotedString) else value for value in values]


@contextlib.contextmanager
def _own_hydra() -> Iterator[None]:
    """Set aside the caller's Hydra, if this runs inside a Hydra program."""
    state = GlobalHydra.instance()
    theirs, state.hydra = state.hydra, None
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = theirs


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
