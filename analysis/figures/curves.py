"""U/N against a parameter, against time, against its cost and against theory."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from analysis.boundary import THRESHOLD
from analysis.cost import tax_bill
from analysis.dataset import finished
from analysis.distributions import mean_over, spread
from analysis.figures.style import UTILITY, axes, axis_label, finish, lines, positions
from analysis.theory import equilibrium, large_city_limit


def _threshold(ax: Axes) -> None:
    ax.axhline(THRESHOLD, color="0.6", linewidth=0.7, linestyle=":", zorder=0)


def plot_curves(dataset: xr.Dataset, x: str = "alpha", *, ax: Axes | None = None) -> Axes:
    """Mean final U/N against `x`, with bars of one standard deviation across seeds."""
    ax = axes(ax)
    at = positions(ax, dataset, x)
    for line, style in lines(spread(finished(dataset, "utility"))[["mean", "sd"]].compute(), x):
        known = line["mean"].notnull().values
        mean, sd = line["mean"].values[known], line.sd.fillna(0).values[known]
        ax.plot(at[known], mean, **style)
        ax.vlines(at[known], mean - sd, mean + sd, color=style["color"], linewidth=0.8)
    _threshold(ax)
    return finish(ax, UTILITY)


def plot_history(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Mean U/N over time, in a band of one standard deviation across seeds."""
    ax = axes(ax)
    history = spread(finished(dataset, "utility_history"))[["mean", "sd"]].compute()
    for line, style in lines(history, "time"):
        mean, sd = line["mean"].values, line.sd.values
        style["marker"] = "." if len(mean) < 5 else None
        ax.plot(line.time, mean, **style)
        ax.fill_between(line.time, mean - sd, mean + sd, color=style["color"], alpha=0.12, lw=0)
    _threshold(ax)
    ax.set_xlabel(axis_label(dataset, "time"))
    return finish(ax, UTILITY)


def plot_tax_bill(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Mean final U/N against the mean tax bill, as ᾱ rises. Small numbers give ᾱ."""
    ax = axes(ax)
    runs = {"bill": mean_over(tax_bill(dataset), "time"), "utility": finished(dataset, "utility")}
    means = xr.Dataset({name: mean_over(own, "seed") for name, own in runs.items()}).compute()
    for line, style in lines(means, "alpha"):
        line = line.dropna("alpha")
        ax.plot(line.bill, line.utility, **style)
        for point in map(line.isel, ({"alpha": at} for at in range(2, line.sizes["alpha"], 3))):
            look = {"color": style["color"], "fontsize": 7, "textcoords": "offset points"}
            ax.annotate(f"{point.alpha:g}", (point.bill, point.utility), (4, 3), **look)
    _threshold(ax)
    ax.set_xlabel("tax bill per resident and step")
    return finish(ax, UTILITY)


def plot_equilibrium(dataset: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The runs against ᾱ, beside the static policy's true equilibrium and large-city limit."""
    ax = plot_curves(dataset, ax=ax)
    theories = [
        (equilibrium(dataset), "static, exact equilibrium", {"color": "black", "linestyle": "-"}),
        (
            large_city_limit(dataset),
            "static, large-city limit",
            {"color": "0.5", "linestyle": "-."},
        ),
    ]
    for theory, name, look in theories:
        for line, style in lines(theory.utility, "alpha"):
            if np.isfinite(line).any():
                label = ", ".join(filter(None, [name, style["label"]]))
                ax.plot(line.alpha, line, linewidth=1.1, label=label, **look)  # type: ignore[arg-type]
    return finish(ax, UTILITY)
