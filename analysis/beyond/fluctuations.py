"""Whether the runs near the boundary stay split between outcomes as the city grows."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from analysis.beyond.answer import ERROR_BARS, Answer, Goal, compared, means_table
from analysis.figures.panels import arrange
from analysis.figures.style import finish, lines, positions
from analysis.report.summary import tables
from analysis.stats.outcomes import fluctuations, histogram

LABELS = {"variance": "N × variance", "binder": "Binder's cumulant"}


def finite_size(store: xr.Dataset, goal: Goal) -> Answer:
    """At a sharp transition, N times the variance has a peak that grows with the city."""
    runs = compared(store, "alpha", "blocks")
    values = goal.of(runs)
    population = runs.residents.sum("block").max(["alpha", "seed"]).compute()
    found = fluctuations(values)
    found = found.assign({name: population * found[name] for name in ("variance", "variance_se")})
    level = abs(values.isel(blocks=-1).mean("seed") - goal.targets[0]).idxmin("alpha").item()
    rows = tables.frame(found.sel(alpha=level))
    variance, binder = (", ".join(tables.mean_column(rows, n, ".2f")) for n in LABELS)
    words = (
        f"At ᾱ = {level:g}, with {', '.join(map(str, rows.blocks))} blocks, N times the variance "
        f"is {variance}. Binder's cumulant is {binder}."
    )
    shares = histogram(values.sel(alpha=level), bins=25).to_dataset(name="share")
    drawn = [
        ("the mean", goal.curves(values, "alpha")),
        (f"share of the runs at ᾱ = {level:g}", partial(_draw, shares, "share", "bin")),
        *((label, partial(_draw, found, name, "alpha")) for name, label in LABELS.items()),
    ]
    seeds = int(values.sel(alpha=level).count("seed").min())
    caption = (
        "Binder's cumulant is ⅔ for two equal spikes. For one Gaussian and n seeds it is "
        f"2/(n + 1) on average, which is {2 / (seeds + 1):.2f} with {seeds} seeds. {ERROR_BARS}"
    )
    rows = tables.frame(found)
    columns = {label: tables.mean_column(rows, name, ".2f") for name, label in LABELS.items()}
    table = means_table(values.to_dataset()).assign(**columns)
    return Answer([words], arrange(drawn, share_y=False), caption, table)


def _draw(found: xr.Dataset, name: str, x: str, ax: Axes) -> Axes:
    for line, style in lines(found, x):
        bars = 2 * line.get(f"{name}_se", np.nan)
        ax.errorbar(positions(ax, found, x), line[name], bars, elinewidth=0.6, **style)
    return finish(ax, LABELS.get(name, "share of seeds"))
