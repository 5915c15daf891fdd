"""Critical α along one change to the model: the tax's shape or bands, the blocks, the utility."""

from collections.abc import Callable
from functools import partial

import xarray as xr

from analysis.beyond.answer import (
    ERROR_BARS,
    RANGE_BARS,
    Answer,
    Range,
    boundaries,
    boundary_figure,
    boundary_table,
    plot_means,
    verdicts_along,
    with_errors,
)
from analysis.stats.dataset import finished
from schelling import Model

PAPER = Model()


def shape(runs: xr.Dataset) -> Answer:
    def in_words(boundary: xr.Dataset) -> str:
        gaussian, triangle = (boundary.sel(policy=name) for name in ("dynamic", "triangle"))
        at_half = gaussian.sel(alpha_center=PAPER.alpha_center)
        others = gaussian.drop_sel(alpha_center=PAPER.alpha_center)
        return (
            f"Triangle against Gaussian: {verdicts_along('alpha_center', triangle, gaussian)}. "
            f"Against the Gaussian's {Range.of(at_half)} at c = {PAPER.alpha_center}: "
            f"{verdicts_along('alpha_center', others, at_half)}."
        )

    return along(runs, "alpha_center", in_words)


def bands(runs: xr.Dataset) -> Answer:
    def in_words(boundary: xr.Dataset) -> str:
        is_smooth = boundary.alpha_levels.isnull().values
        smooth = boundary.isel(alpha_levels=is_smooth.argmax())
        banded = boundary.isel(alpha_levels=~is_smooth)
        verdicts = verdicts_along("alpha_levels", banded, smooth)
        return f"Against the smooth tax's {Range.of(smooth)}: {verdicts}."

    return along(runs, "alpha_levels", in_words)


def unequal_blocks(runs: xr.Dataset) -> Answer:
    return along(runs, "capacity_spread", partial(benefit, "capacity_spread"))


def tent(runs: xr.Dataset) -> Answer:
    return along(runs, "utility_full", partial(benefit, "utility_full"))


def benefit(x: str, boundary: xr.Dataset) -> str:
    dynamic, static = (boundary.sel(policy=name) for name in ("dynamic", "static"))
    return f"Dynamic against static: {verdicts_along(x, dynamic, static)}."


def along(runs: xr.Dataset, x: str, in_words: Callable[[xr.Dataset], str]) -> Answer:
    """Critical α against `x` for each target, and U/N at the paper's budget."""
    located = boundaries(runs)
    at_budget = finished(runs, "utility").sel(alpha=PAPER.alpha, method="nearest").compute()
    title = f"U/N at ᾱ = {float(at_budget.alpha):g}"
    figure = boundary_figure(located, x, runs, (title, partial(plot_means, at_budget, x)))
    table = boundary_table(located).assign(**{f"{title} (± s.e.)": with_errors(at_budget)})
    answers = [in_words(boundary) for boundary in located.values()]
    return Answer(answers, figure, f"{RANGE_BARS} {ERROR_BARS}", table)
