"""One look for every figure, in Okabe and Ito's colours, which are safe for the colour-blind."""

import itertools
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import NullLocator, StrMethodFormatter
from matplotlib.transforms import Transform, offset_copy

from analysis.colors import GROUP_COLORS, group_names
from analysis.reading.dataset import show
from analysis.reading.points import WHEN_NULL, describe_model, describe_values, point_parameters
from schelling.model import PARAMETERS

Data = TypeVar("Data", xr.Dataset, xr.DataArray)

COLORS = ["#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777"]
# Paul Tol's muted colours are for other things with names, so that none looks like a policy.
NAMED = ["#332288", "#CC6677", "#999933", "#44AA99", "#882255", "#88CCEE", "#AA4499", "#117733"]
MARKERS = "^osDvP*X"
DASHES = ["--", "-", ":", "-."]
UNTAXED = {"color": "0.5", "marker": "s", "linestyle": "-"}
POLICIES = ["static", "dynamic", "triangle", "threshold"]
MAX_TICKS, MAX_SEPARATE_POINTS, MAX_NAME = 12, 40, 30
LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # only here, so that the report needs no display

    # Made outside the context, which would undo a notebook's set-up on the first figure.
    figure = plt.figure(figsize=(5.6, 3.2), layout="constrained")
    with mpl.rc_context(LOOK):
        return figure.add_subplot()


def plain(text: Any) -> str:
    """Keeps Matplotlib from reading a user's text as mathematics, or as a label to hide."""
    escaped = str(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def describe(labels: Mapping[Any, Any], data: xr.Dataset | xr.DataArray | None = None) -> str:
    """A legend entry or a title, such as "static, ᾱ = 0.1". With the `data` it can say "no tax"."""
    return plain(describe_values(labels) if data is None else describe_model(labels, data))


def group_labels(data: xr.Dataset | xr.DataArray) -> list[str]:
    """Each group's name. One that is too long, or that the font lacks, goes by its number."""
    families = mpl.rcParams["font.family"]
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]

    def label(index: int, name: str) -> str:
        if not all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in name):
            return f"group {index}"
        return name if len(name) <= MAX_NAME else f"group {index}: {name[: MAX_NAME - 10]}…"

    return [label(index, name) for index, name in enumerate(group_names(data))]


def ticks(name: str, values: np.ndarray) -> list[str]:
    null = "smooth" if name == "alpha_levels" else WHEN_NULL.get(name, "null")
    texts = [show(value) if value == value else null for value in values.tolist()]
    return [plain(textwrap.fill(text, 16, max_lines=3, placeholder="…")) for text in texts]


def axis_label(data: xr.Dataset | xr.DataArray, dim: str) -> str:
    """A parameter has today's label, whichever release wrote the store."""
    stored = data[dim].attrs.get("long_name", dim)
    return plain(PARAMETERS[dim].label if dim in PARAMETERS else stored)


def dim_of(data: xr.Dataset | xr.DataArray, name: str) -> str:
    """The dimension that a parameter varies along: its own, or `point`."""
    if name not in data.dims and name not in point_parameters(data):
        raise ValueError(f"{name} does not vary here. The dimensions: {list(data.dims)}.")
    return str(data[name].dims[0])


def labels_at(data: xr.Dataset | xr.DataArray, index: Mapping[str, int]) -> dict[str, Any]:
    """A point goes by its parameters if they are few, and otherwise by its number."""
    labels = {}
    for dim, i in index.items():
        parameters = point_parameters(data) if dim == "point" else []
        are_few = len(set(parameters) - {"subsidy", "quota"}) <= 2  # those go unsaid where absent
        for name in parameters if parameters and are_few else [dim]:
            labels[name] = data[name].values.item(i)
    return labels


def slices(data: Data, dims: list[str]) -> Iterator[tuple[dict[str, int], dict[str, Any], Data]]:
    """The index, the labels and the data of each combination along `dims`."""
    for place in itertools.product(*(range(data.sizes[dim]) for dim in dims)):
        index = dict(zip(dims, place, strict=True))
        yield index, labels_at(data, index), data.isel(index)


def lines(data: Data, *along: str) -> Iterator[tuple[Data, dict[str, Any]]]:
    """The data and style of each line. A line runs `along` some dimensions; the rest make lines.

    A policy has its own colour, marker and dashes. The values of a number run from light to dark,
    and those of ᾱ do so in the policy's colour. A group has its own colour, as on a map, and then
    the rest differ only in marker and dashes.
    """
    if "group" in data.dims:
        for group, name in enumerate(group_labels(data)):
            for nth, (line, style) in enumerate(lines(data.isel(group=group), *along)):
                if style["label"] and "policy" not in data.dims and style["linestyle"] != "none":
                    style["linestyle"] = DASHES[(nth + 1) % len(DASHES)]
                style["label"] = ", ".join(filter(None, [plain(name), style["label"]]))
                yield line, style | {"color": GROUP_COLORS[group]}
        return
    used = {dim_of(data, name) for name in along}
    if "point" in used and "policy" in point_parameters(data):
        data = _policy_as_dimension(data)
    dims = sorted((str(dim) for dim in data.dims if dim not in used), key=lambda d: d != "policy")
    numeric = [dim for dim in dims if dim != "point" and data[dim].dtype.kind in "if"]
    shaded = max(numeric, key=lambda dim: data.sizes[dim], default=None)
    others = [dim for dim in dims if dim not in ("policy", shaded)]
    policies = np.atleast_1d(data["policy"].values).tolist() if "policy" in data.coords else []
    known = list(dict.fromkeys(POLICIES + policies))
    for index, labels, line in slices(data, dims):
        if not _has_values(line):
            continue  # it has no runs, so it needs no place in the legend
        policy = known.index(line["policy"].item()) if policies and not line["policy"].ndim else 1
        color: Any = COLORS[policy % len(COLORS)]
        marker = dashes = policy
        if others:  # they choose the colour, or the marker and dashes if the colour is a shade
            sizes = [data.sizes[dim] for dim in others]
            combination = int(np.ravel_multi_index([index[dim] for dim in others], sizes))
            if shaded:
                marker = dashes = combination
            elif math.prod(sizes) > 1:
                color = NAMED[combination % len(NAMED)]
                marker = policy if "policy" in dims else combination
        if shaded and data.sizes[shaded] > 1:
            rank = data[shaded].values.argsort().argsort()[index[shaded]]
            of_policy = "policy" in dims or shaded == "alpha"
            color = _shade(color if of_policy else None, rank / (data.sizes[shaded] - 1))
        style = {
            "color": color,
            "marker": MARKERS[marker % len(MARKERS)],
            "linestyle": DASHES[dashes % len(DASHES)],
            "markersize": 3.5,
            "linewidth": 1.1,
            "label": describe(labels, line),
        }
        if style["label"] in ("no tax", "no policy"):
            style |= UNTAXED  # the same runs under every policy
        elif not (shaded and others) and _is_untaxed(line):
            style["linestyle"] = UNTAXED["linestyle"]
        if "point" in used:  # points are in no order, and differ in other parameters too
            style |= {"linestyle": "none", "rasterized": data.sizes["point"] > 1000}
            if is_crowded(data):
                size = 3.5 if data.sizes["point"] <= 500 else 2
                style |= {"markersize": size, "markeredgewidth": 0, "alpha": 0.7}
        yield line, style


def _is_untaxed(line: xr.Dataset | xr.DataArray) -> bool:
    has_one_level = "alpha" in line.coords and not line["alpha"].ndim
    return has_one_level and describe({"alpha": line["alpha"].item()}, line) == "no tax"


def _policy_as_dimension(data: Data) -> Data:
    """Gives points that differ in policy a line each: a point is NaN under the other policies."""
    by_point = xr.DataArray(data["policy"].values.astype(object), dims="point")
    names = pd.unique(by_point.values)
    return data.drop_vars("policy").where(by_point == xr.DataArray(names, {"policy": names}))


def is_crowded(data: xr.Dataset | xr.DataArray) -> bool:
    """Whether there are too many points for each to have an error bar."""
    return data.sizes.get("point", 0) > MAX_SEPARATE_POINTS


def _shade(color: str | None, depth: float) -> Any:
    """From light at depth 0 to dark at 1: of one colour, or else through several."""
    if color is None:
        return mpl.colormaps["viridis"](0.85 * (1 - depth))
    return LinearSegmentedColormap.from_list("", ["white", color, "black"])(0.25 + 0.52 * depth)


def _has_values(data: xr.Dataset | xr.DataArray) -> bool:
    arrays = data.values() if isinstance(data, xr.Dataset) else [data]
    return any(array.variable.count() for array in arrays)


def positions(ax: Axes, data: xr.Dataset | xr.DataArray, name: str) -> np.ndarray:
    """Where a parameter's values go along x: evenly if they are names or hold null."""
    values = data[name].values
    ax.set_xlabel(axis_label(data, name))
    if values.dtype.kind not in "if" or np.isnan(values).any():
        if values.dtype.kind == "f":
            distinct, places = np.unique(values, return_inverse=True)  # null comes last
        else:
            places, distinct = pd.factorize(values.astype(object))
        shown = np.arange(len(distinct))[:: -(-len(distinct) // MAX_TICKS)]
        ax.set_xticks(shown, ticks(name, distinct[shown]))
        ax.set_xmargin(0.4 / len(distinct))
        return places
    distinct = np.unique(values)
    if name != "point" and _spans_decades(distinct):
        _log_axis(ax, distinct)
    elif values.dtype.kind == "i":
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return values


def _spans_decades(values: np.ndarray) -> bool:
    """Whether sorted values are far apart, and more evenly spread by ratio than by difference."""
    positive = values[values > 0].astype(float)
    if values[0] < 0 or len(positive) < 2 or positive[-1] / positive[0] < (10 if values[0] else 50):
        return False
    by_ratio, by_difference = (np.diff(v).max() / np.ptp(v) for v in (np.log(positive), positive))
    return bool(by_ratio <= by_difference)


def _log_axis(ax: Axes, values: np.ndarray) -> None:
    """A 0 stands apart, to the left of the others."""
    if values[0]:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(values[1])), linscale=0.7)
    if len(values) <= 5:
        ax.set_xticks(values)
        ax.xaxis.set_minor_locator(NullLocator())
    if len(values) <= 5 or values[-1] < 100 * values[values > 0][0]:
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))


def side_by_side(ax: Axes, index: int, count: int) -> Transform:
    """Moves one of several lines a little along x, so that its marks hide no other's."""
    inches = (index - (count - 1) / 2) * min(0.06, 0.18 / count)
    return offset_copy(ax.transData, ax.get_figure(root=True), inches)


def dotted_lines(ax: Axes, levels: Iterable[float]) -> None:
    for level in levels:
        ax.axhline(level, color="0.45", linewidth=0.7, linestyle=":", zorder=0)


def legend_entries(ax: Axes) -> dict[str, Any]:
    """Each label once, with what it names."""
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def finish(ax: Axes, ylabel: str) -> Axes:
    ax.set_ylabel(ylabel)
    if entries := legend_entries(ax):
        alone = len(ax.figure.axes) == 1 and ax.figure.get_constrained_layout()
        beside: Any = {"loc": "center left", "bbox_to_anchor": (1, 0.5)} if alone else {}
        ax.legend(entries.values(), entries, fontsize=8, frameon=not alone, **beside)
    return ax
