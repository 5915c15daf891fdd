"""The pictures of a scene: each city's map, U/N over time, and a table with the costs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from bokeh.models import BasicTicker, ColumnDataSource, HoverTool, LinearColorMapper, Range1d
from bokeh.models.annotations import ColorBar, Span, Title
from bokeh.palettes import interp_palette
from bokeh.plotting import figure

from analysis.explore.scene import Scene
from schelling import Model, Run

CITIES = {"A": "#D55E00", "B": "#0072B2"}
# Empty, then the best density of ½, then overcrowded. All are light enough for dark text.
DENSITY_COLORS = interp_palette(
    ("#f7f7f7", "#e2f0ef", "#b3dedb", "#6fc7c0", "#f3dd8a", "#f09a6c", "#d9595c"), 101
)
INK = "#1a1a1a"
BAR = 0.8  # the length of α = 1, in blocks
COSTS = {
    "mean_tax_bill": "Tax bill, per resident and step",
    "mean_alpha_faced": "α faced by a resident",
    "mean_alpha": "α of a block",
}


class CityMap:
    """A square for each block, with its density as a colour and its α as a bar."""

    def __init__(self, city: str) -> None:
        self.side = math.isqrt(Model().blocks)
        columns = ("x", "y", "density", "alpha", "left", "right", "top", "bottom", "rho", "tax")
        self.source = ColumnDataSource({name: [] for name in columns}, name=f"{city}.map")
        self.title = Title(text_font_size="12px", text_font_style="normal")
        edges: Any = {axis: Range1d(start=0, end=self.side) for axis in ("x_range", "y_range")}
        self.plot = plot = figure(
            frame_width=300,
            frame_height=300,
            toolbar_location=None,
            tools="",
            title=self.title,
            **edges,
        )
        plot.axis.visible = plot.grid.visible = False
        plot.update(outline_line_color=None, min_border=4)
        colors = LinearColorMapper(palette=DENSITY_COLORS, low=0, high=1)
        fill: Any = {"field": "density", "transform": colors}
        tiles = plot.rect(
            "x", "y", 0.96, 0.96, source=self.source, fill_color=fill, line_color="#ddd"
        )
        plot.quad(
            "left", "right", "top", "bottom", source=self.source, fill_color=INK, line_color=None
        )
        text: Any = {"text_align": "center", "text_baseline": "middle", "text_color": INK}
        plot.text("x", "y", "rho", source=self.source, y_offset=-11, text_font_size="14px", **text)
        plot.text("x", "y", "tax", source=self.source, y_offset=6, text_font_size="10px", **text)
        tips = [("density ρ", "@density{0.00}"), ("α", "@alpha{0.000}")]
        plot.add_tools(HoverTool(renderers=[tiles], tooltips=tips))
        scale = ColorBar(color_mapper=colors, width=8, padding=6, title="block density ρ")
        scale.update(title_text_font_style="normal", major_label_text_font_size="10px")
        plot.add_layout(scale, "right")

    def show(self, model: Model, run: Run, time: int) -> None:
        assert run.residents_history is not None and run.alpha_history is not None
        ended = time == model.duration  # no step starts then, so it has no α of its own
        density = run.residents_history[time] / model.capacities
        alpha = run.alpha_history[time - ended]
        down, across = np.divmod(np.arange(len(density)), self.side)
        x, y = across + 0.5, self.side - down - 0.5
        self.source.data = {
            **{"x": x, "y": y, "density": density, "alpha": alpha},
            **{"left": x - BAR / 2, "right": x + BAR * (alpha - 0.5)},
            **{"top": y - 0.31, "bottom": y - 0.39},
            "rho": [f"{value:.2f}" if value else "" for value in density],
            "tax": [f"α {value:.2f}" if value >= 0.005 else "" for value in alpha],
        }
        which = "the last step's α" if ended else "α"
        self.title.text = f"Each block's density and {which}, at t = {time}"


class History:
    def __init__(self) -> None:
        self.source = ColumnDataSource({name: [] for name in ("time", *CITIES)}, name="history")
        self.times = Range1d(start=0, end=1)
        self.plot = plot = figure(
            height=210,
            sizing_mode="stretch_width",
            x_range=self.times,
            x_axis_label="step t",
            y_axis_label="utility U/N",
            toolbar_location=None,
            tools="",
        )
        plot.axis.axis_label_text_font_style = "normal"
        plot.axis.minor_tick_line_color = None
        plot.xaxis.ticker = BasicTicker(min_interval=1)
        for (city, color), dash in zip(CITIES.items(), ("dashed", "solid"), strict=True):
            style: Any = {"color": color, "line_dash": dash, "line_width": 2.5}
            plot.line("time", city, source=self.source, legend_label=f"City {city}", **style)
        plot.legend.update(border_line_color=None, padding=0)
        plot.add_layout(plot.legend[0], "right")
        self.cursor = Span(location=0, dimension="height", line_color=INK)
        plot.add_layout(self.cursor)

    def show(self, scene: Scene) -> None:
        curves = {city: run.utility_history for city, run in zip(CITIES, scene.runs, strict=True)}
        self.source.data = {"time": np.arange(scene.steps + 1), **curves}
        self.times.end = scene.steps


def results_table(scene: Scene, time: int) -> str:
    def row(key: str, title: str, values: list[float]) -> str:
        cells = zip(CITIES, values, strict=True)
        numbers = "".join(f'<td id="{key}-{city}">{value:.3f}</td>' for city, value in cells)
        return f"<tr><th>{title}</th>{numbers}</tr>"

    def each(measures: Mapping[str, str]) -> str:
        return "".join(
            row(name, title, [getattr(run, name) for run in scene.runs])
            for name, title in measures.items()
        )

    heads = "".join(
        f'<td style="color:{color}"><b>City {c}</b></td>' for c, color in CITIES.items()
    )
    now = [np.asarray(run.utility_history)[time] for run in scene.runs]
    return (
        f"<table><tr><th></th>{heads}</tr>{row('now', f'U/N at t = {time}', now)}"
        f"{each({'utility': '<b>U/N at the end</b>'})}"
        f'<tr><th colspan="3" class="part">Costs: means over the whole run</th></tr>{each(COSTS)}'
        "</table>"
    )
