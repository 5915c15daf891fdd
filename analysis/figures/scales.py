"""The vertical scale of a measure, which must not make a small change look large."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.figures.panels import wrap_title
from analysis.stats.measures import MEASURES

LINE_WIDTH = 0.01  # as a share of the axis
MAX_COMPARED = 30  # lines. Nobody looks for a single one among more


def show_whole_range(ax: Axes, measure: str) -> None:
    """Reach each end that the measure has. A utility has none, and gets at least 0 to 1."""
    declared = MEASURES.get("utility" if measure == "group_utility" else measure)
    if declared:
        ends = [end for end in (declared.lowest, declared.highest) if math.isfinite(end)] or [0, 1]
        ax.update_datalim([(0, end) for end in ends], updatex=False)
        ax.autoscale_view()


def name_hidden_lines(ax: Axes) -> None:
    """Say under the plot which lines lie beneath another for nine tenths of their length."""
    named = [line for line in ax.lines if not str(line.get_label()).startswith("_")]
    width = LINE_WIDTH * np.ptp(ax.get_ylim())
    covered_by = {
        under.get_label(): over.get_label()
        for under, over in itertools.combinations(named if len(named) <= MAX_COMPARED else [], 2)
        if under.get_label() != over.get_label() and _coincide(under, over, width)
    }
    notes = [f"“{under}” is hidden by “{over}”." for under, over in covered_by.items()]
    if len(notes) > 2:
        notes = [f"Hidden by other lines: {'; '.join(map(str, covered_by))}."]
    if notes:
        text = "\n".join(wrap_title(note, 40) for note in notes)
        below: Any = {"xycoords": ax.xaxis.label, "xytext": (0, -3), "textcoords": "offset points"}
        ax.annotate(text, (0.5, 0), ha="center", va="top", fontsize=8, color="0.3", **below)


def _coincide(under: Line2D, over: Line2D, width: float) -> bool:
    (x, y), (other_x, other_y) = (np.asarray(line.get_xydata()).T for line in (under, over))
    if not len(x) or not np.array_equal(x, other_x):
        return False
    return bool(np.mean(abs(y - other_y) < width) >= 0.9)
