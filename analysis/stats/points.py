"""The places in parameter space that a Dataset covers, along `point` and the swept parameters."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from analysis.stats.dataset import show
from schelling.model import PARAMETERS

SYMBOLS = {
    "density": "ρ₀",
    "alpha": "ᾱ",
    "move_rate": "r",
    "trials": "M",
    "temperature": "T",
    "blocks": "Q",
    "capacity": "H",
    "utility_full": "m",
    "alpha_center": "c",
    "alpha_levels": "k",
    "altruists": "p",
    "capacity_spread": "s",
    "groups": "G",
    "time": "t",
}


def varied(data: xr.Dataset | xr.DataArray) -> list[str]:
    """The dimensions whose every combination is one model."""
    return [dim for dim in ("point", *PARAMETERS) if dim in data.dims]


def point_parameters(data: xr.Dataset | xr.DataArray) -> list[str]:
    coords = data.coords.variables
    return [name for name in PARAMETERS if name in coords and coords[name].dims == ("point",)]


def identifiers(data: xr.Dataset | xr.DataArray) -> list[str]:
    """The columns that say which model a table's row is for."""
    dims = varied(data)
    return [*dims[:1], *point_parameters(data), *dims[1:]]


def describe_values(values: Mapping[Any, Any]) -> str:
    """Such as: static, ᾱ = 0.1."""

    def describe(name: str, value: Any) -> str:
        if name in ("policy", "point"):
            return show(value) if name == "policy" else f"point {value}"
        return f"{SYMBOLS.get(name, name)} = {brief(value)}"

    return ", ".join(describe(name, value) for name, value in values.items())


def brief(value: Any) -> str:
    """As `show`, but a sampled value's many digits are cut to four."""
    text = show(value)
    return f"{value:.4g}" if isinstance(value, float) and len(text) > 9 else text
