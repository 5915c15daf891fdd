"""A scene in numbers: a measure over time, and a table with the costs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from bokeh.models import BasicTicker, ColumnDataSource, Range1d
from bokeh.models.annotations import Span
from bokeh.plotting import figure

from analysis.explore.scene import Scene

CITIES = {"A": "#444444", "B": "#007A59"}  # unlike any group's colour
COSTS = {
    "mean_tax_bill": "Tax bill, per resident and step",
    "mean_alpha_faced": "α faced by a resident",
    "mean_alpha": "α of a block",
}


class History:
    def __init__(self, label: str) -> None:
        self.source = ColumnDataSource({name: [] for name in ("time", *CITIES)})
        self.times = Range1d(start=0, end=1)
        self.plot = plot = figure(
            height=210,
            sizing_mode="stretch_width",
            x_range=self.times,
            x_axis_label="step t",
            y_axis_label=label,
            toolbar_location=None,
            tools="",
            min_border_right=12,
        )
        plot.axis.axis_label_text_font_style = "normal"
        plot.axis.minor_tick_line_color = None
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
        row("now", f"U/N at t = {time}", scene.utility[:, time]),
        row("utility", "<b>U/N at the end</b>", scene.utility[:, -1]),
    ]
    if (apart := scene.dissimilarity) is not None:
        rows.append(row("apart_now", f"Dissimilarity at t = {time}", apart[:, time]))
        rows.append(row("group_dissimilarity", "<b>Dissimilarity at the end</b>", apart[:, -1]))
    rows.append('<tr><th colspan="3" class="part">Costs: means over the whole run</th></tr>')
    for name, title in COSTS.items():
        rows.append(row(name, title, [getattr(run, name) for run in scene.runs]))
    return f"<table>{''.join(rows)}</table>"
