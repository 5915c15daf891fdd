"""A scene in numbers: what residents want, a measure over time, and a table with the costs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from bokeh.models import BasicTicker, ColumnDataSource, Range1d
from bokeh.models.annotations import Span
from bokeh.plotting import figure

from analysis.colors import GROUP_COLORS
from analysis.explore.scene import Scene
from analysis.report.summary.tables import BILL_NOTE
from schelling.preferences import Preferences

CITIES = {"A": "#444444", "B": "#007A59"}  # unlike any group's colour
COSTS = {
    "mean_tax_bill": "Tax bill, per resident and step",
    "mean_alpha_faced": "Tax rate α of the average resident",
    "mean_alpha": "Tax rate α of the average block",
}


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
        self.times = Range1d(start=0, end=1)
        self.plot = plot = _plot(x_range=self.times, x_axis_label="step t", y_axis_label=label)
        plot.xaxis.ticker = BasicTicker(min_interval=1)
        for (city, color), dash in zip(CITIES.items(), ("dashed", "solid"), strict=True):
            style: Any = {"color": color, "line_dash": dash, "line_width": 2.5}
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


def notices(scene: Scene) -> str:
    """Settings that are allowed, but do not do what they seem to."""
    sentences = [
        f"City {city} is never taxed, since its tax starts too late or stops too early. "
        f"The run has {scene.steps} steps."
        for city, model in zip(CITIES, scene.models, strict=True)
        if not model.taxed_steps
    ]
    if scene.models[0].groups == 1 and scene.models[0].utility_of == "share":
        sentences.append("With one group every share is 1, so all blocks are alike. Add a group.")
    return "".join(f'<div role="status">{sentence}</div>' for sentence in sentences)


def results_table(scene: Scene, time: int) -> str:
    def row(key: str, title: str, values: Iterable[float]) -> str:
        cells = zip(CITIES, values, strict=True)
        numbers = "".join(f'<td id="{key}-{city}">{value:.3f}</td>' for city, value in cells)
        return f"<tr><th>{title}</th>{numbers}</tr>"

    heads = "".join(
        f'<td style="color:{color}"><b>City {city}</b></td>' for city, color in CITIES.items()
    )
    rows = [
        f"<tr><th></th>{heads}</tr>",
        row("now", f"U/N at step {time}", scene.utility[:, time]),
        row("utility", "<b>U/N at the end</b>", scene.utility[:, -1]),
    ]
    if (apart := scene.dissimilarity) is not None:
        rows.append(row("apart_now", f"Dissimilarity at step {time}", apart[:, time]))
        rows.append(row("group_dissimilarity", "<b>Dissimilarity at the end</b>", apart[:, -1]))
    rows.append('<tr><th colspan="3" class="part">Costs: means over the whole run</th></tr>')
    for name, title in COSTS.items():
        rows.append(row(name, title, [getattr(run, name) for run in scene.runs]))
    return f"<table>{''.join(rows)}</table><p>{BILL_NOTE}</p>"
