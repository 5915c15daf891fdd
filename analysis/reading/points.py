"""The places in parameter space that a Dataset covers, along `point` and the swept parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.reading.dataset import setting, show
from schelling.model import PARAMETERS, TAX, affecting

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
    "alpha_final": "final ᾱ",
    "start_density": "starting density",
    "wanted": "wanted w",
    "liking": "liking b",
    "first_wanted": "first group's w",
    "first_liking": "first group's b",
    "time": "t",
}
WHEN_NULL = {"alpha_final": "no fading", "start_density": "a random start", "quota": "no quota"}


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


def distinct(data: xr.Dataset | xr.DataArray, name: str) -> list:
    """The values that a parameter takes, with None for null."""
    values = pd.unique(setting(data, name).values.ravel()).tolist()
    return [None if pd.isna(value) else value for value in values]


def describe_values(values: Mapping[Any, Any]) -> str:
    """Such as: static, ᾱ = 0.1."""

    def describe(name: str, value: Any) -> str:
        if name in ("policy", "point"):
            return show(value) if name == "policy" else f"point {value}"
        if name == "utility_of":
            return f"utility of {value}"
        if name in WHEN_NULL and pd.isna(value):
            return WHEN_NULL[name]
        return f"{SYMBOLS.get(name, name)} = {brief(value)}"

    return ", ".join(describe(name, value) for name, value in values.items())


def describe_model(values: Mapping[Any, Any], data: xr.Dataset | xr.DataArray) -> str:
    """As `describe_values`, but without the settings of a tax, subsidy or quota that is absent.

    `data` has the parameters that `values` lacks. A model with none of the three has "no tax", or
    "no policy" where the others may have a subsidy or a quota.
    """

    def given(name: str) -> np.ndarray:
        return np.asarray(values.get(name, setting(data, name)), float)

    is_absent = {
        "alpha": not (given("alpha").any() or (given("alpha_final") > 0).any()),
        "subsidy": not given("subsidy").any(),
        "quota": np.isnan(given("quota")).all(),
    }
    absent = [name for name in is_absent if is_absent[name]]
    if not set(absent) & set(values):
        return describe_values(values)
    if len(absent) == len(is_absent):
        others = {name: value for name, value in values.items() if name not in affecting(TAX)}
        words = "no policy" if {"subsidy", "quota"} & {*values} else "no tax"
        return ", ".join(filter(None, [words, describe_values(others)]))
    if "alpha" in absent:
        absent += ["policy", "alpha_final"]
    kept = {name: value for name, value in values.items() if name not in absent}
    return describe_values(kept or values)


def brief(value: Any) -> str:
    """As `show`, but a sampled value's many digits are cut to four."""
    text = show(value)
    return f"{value:.4g}" if isinstance(value, float) and len(text) > 9 else text
