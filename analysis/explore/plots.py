"""The plots of what residents want, and of a measure over time."""

from typing import Any

import numpy as np
from bokeh.models import BasicTicker, ColumnDataSource, Range1d
from bokeh.models.annotations import Span
from bokeh.plotting import figure

from analysis.colors import GROUP_COLORS
from analysis.explore.scene import CITIES
from schelling.preferences import Preferences


def _plot(**options: Any) -> figure:
    plain: Any = {"toolbar_location": None, "tools": "", "sizing_mode": "stretch_width"}
    plot = figure(height=210, min_border_right=12, **plain, **options)
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.minor_tick_line_color = None
    return plot


class UtilityCurves:
    """Each group's utility against its own density or share in a block."""

    def __init__(self) -> None:
        self.source = ColumnDataSource({name: [] for name in ("x", "u", "group", "color", "width")})
        self.plot = plot = _plot(x_range=(0, 1), y_axis_label="a resident's utility")
        style: Any = {"color": "color", "line_width": "width", "legend_field": "group"}
        plot.multi_line("x", "u", source=self.source, **style)
        plot.legend.update(border_line_color=None, padding=0, margin=4, label_text_font_size="11px")
        plot.add_layout(plot.legend[0], "right")

    def show(self, preferences: Preferences) -> None:
        x, groups = np.linspace(0, 1, 501), preferences.groups
        drawn = min(groups, 2)  # all groups but the first want the same
        self.source.data = {
            "x": [x] * drawn,
            "u": list(preferences.curve(x).T[:drawn]),
            "group": ["group 0", "group 1" if groups == 2 else "the others"][:drawn],
            "color": GROUP_COLORS[:drawn],
            "width": [6, 3][-drawn:],  # so that both show where they coincide
        }
        looked_at = "share" if preferences.by_share else "density"
        self.plot.xaxis.axis_label = f"own group's {looked_at} in a block"
        self.plot.legend.visible = groups > 1


class History:
    """A measure of both cities over time."""

    def __init__(self, label: str) -> None:
        self.source = ColumnDataSource({name: [] for name in ("time", *CITIES)})
        self.times, self.values = Range1d(start=0, end=1), Range1d(start=0, end=1)
        self.plot = plot = _plot(
            x_range=self.times, y_range=self.values, x_axis_label="step t", y_axis_label=label
        )
        plot.xaxis.ticker = BasicTicker(min_interval=1)
        # A's line is wide and pale, so that it shows where B's lies on it.
        for (city, color), width, alpha in zip(CITIES.items(), (7, 2), (0.4, 1), strict=True):
            style: Any = {"color": color, "line_width": width, "line_alpha": alpha}
            plot.line("time", city, source=self.source, legend_label=f"City {city}", **style)
        plot.legend.update(border_line_color=None, padding=0, margin=0, spacing=12)
        plot.legend.orientation = "horizontal"
        plot.add_layout(plot.legend[0], "above")
        self.cursor = Span(location=0, dimension="height")
        plot.add_layout(self.cursor)

    def show(self, curves: np.ndarray | None) -> None:
        """By city and time. Without any, the plot is hidden."""
        self.plot.visible = curves is not None
        if curves is not None:
            times = np.arange(curves.shape[1])
            self.source.data = {"time": times, **dict(zip(CITIES, curves, strict=True))}
            self.times.end = int(times[-1])
            # The whole range, or a change of 0.01 would look like a cure.
            self.values.update(start=min(0, curves.min()) - 0.03, end=max(1, curves.max()) + 0.03)
