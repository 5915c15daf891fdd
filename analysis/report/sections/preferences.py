"""What the residents want, if that is not what the paper's residents want."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from analysis.colors import GROUP_COLORS
from analysis.figures.panels import arrange
from analysis.figures.style import describe, finish, group_labels, plain
from analysis.report.page import Page, Section
from analysis.report.sections.view import View
from analysis.report.summary.preferences import distinct_models, in_words
from analysis.report.summary.results import Results
from analysis.store.provenance import provenance
from schelling.functions import UserFunction
from schelling.preferences import Preferences

TITLE, MAX_DRAWN = "What residents want", 6
X = np.linspace(0, 1, 1001)  # where a store records the values of a user's f(x)


def utility_curves(page: Page, results: Results, view: View) -> None:
    if not (text := in_words(results.dataset)):
        return
    models, plots = distinct_models(results.dataset, results.means.seeds > 0), []
    swept = [name for name in models[0] if len({model[name] for model in models}) > 1]
    recorded = provenance(results.stored)
    names = group_labels(results.dataset) if results.has_groups else [""]
    for model in models:
        title = describe({name: model[name] for name in swept})
        if (shape := model["utility_shape"]) in recorded["joint_utilities"]:
            continue  # a u(own, others, group) has no one curve
        if values := recorded["functions"].get(f"utility_shape={shape}"):
            model["utility_shape"] = UserFunction(shape, partial(np.interp, xp=X, fp=values))
        plots.append((title, partial(_draw, model, names)))
    if len(plots) > MAX_DRAWN:
        text += f" The figure shows {MAX_DRAWN} of the {len(plots):,} sets of preferences."
        plots = [plots[i] for i in np.linspace(0, len(plots) - 1, MAX_DRAWN).round().astype(int)]
    if plots:
        page.figure("preferences", TITLE, text, lambda: arrange(plots))
    else:
        page.sections.append(Section(TITLE, text))


def _draw(model: dict[Any, Any], names: list[str], ax: Axes) -> None:
    """Only the first group can differ from the others, so two curves are enough."""
    preferences = Preferences.of(model, groups := model["groups"])
    curves, liking = preferences.curve(X), preferences.liking
    looks: list[dict[str, Any]] = [{"label": "every group" if groups > 1 else None, "color": "0.1"}]
    if len(set(zip(preferences.wanted, liking, strict=True))) > 1:
        others = plain(names[1]) if groups == 2 else "the other groups"
        looks = [
            {"label": plain(names[0]), "color": GROUP_COLORS[0]},
            {"label": others, "color": GROUP_COLORS[1], "linestyle": "--"},
        ]
    for group, look in enumerate(looks):
        alone, in_full_block = curves[:, group], curves[:, group] + liking[group] * (1 - X)
        ax.plot(X, in_full_block if preferences.by_share else alone, **look)
        if liking[group] and not preferences.by_share:
            label = f"{look['label']}, as others\nfill the vacant cells"
            ax.fill_between(X, alone, in_full_block, fc=look["color"], alpha=0.15, label=label)
    x = "share of the block" if preferences.by_share else "density in the block"
    ax.set_xlabel(f"own group's {x}" if groups > 1 else x)
    finish(ax, "a resident's utility")
