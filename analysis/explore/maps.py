"""A city's map: its blocks by density or, with groups, its cells by who lives there."""

import math
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, LinearColorMapper, Range1d
from bokeh.models.annotations import ColorBar, Title
from bokeh.palettes import interp_palette
from bokeh.plotting import figure

from analysis.colors import GROUP_COLORS
from schelling import Model, Run
from schelling.places import grid_columns

# From empty through half full to full. All are light enough for dark text.
DENSITY_COLORS = interp_palette(
    ("#f7f7f7", "#e2f0ef", "#b3dedb", "#6fc7c0", "#f3dd8a", "#f09a6c", "#d9595c"), 101
)
INK, VACANT = "#1a1a1a", "#ffffff"
WIDTH = 0.8  # of a block's cells together, and of the bar for α = 1, in blocks
PIXELS = 280
MOST_LABELLED = 25  # more blocks are too small for numbers


class CityMap:
    """A square for each block, with its α as a bar. With groups, that is their mean α."""

    def __init__(self, city: str) -> None:
        self.blocks = 0
        columns = ("x", "y", "density", "alpha", "counts", "left", "right", "bar", "rho", "tax")
        self.source = ColumnDataSource({name: [] for name in columns}, name=f"{city}.map")
        self.cells = ColumnDataSource(
            {name: [] for name in ("x", "y", "group")}, name=f"{city}.cells"
        )
        self.title = Title(text_font_size="12px", text_font_style="normal")
        self.edges: Any = {axis: Range1d(start=0, end=1) for axis in ("x_range", "y_range")}
        self.plot = plot = figure(
            frame_width=PIXELS,
            frame_height=PIXELS,
            toolbar_location=None,
            tools="",
            title=self.title,
            **self.edges,
        )
        plot.axis.visible = plot.grid.visible = False
        plot.update(outline_line_color=None, min_border=4, min_border_right=10)
        frames = plot.rect(
            "x", "y", 0.94, 0.94, source=self.source, fill_color=VACANT, line_color="#ddd"
        )
        self.by_density = self._draw_densities()
        self.by_group = self._draw_groups()
        self.bars = plot.segment("left", "bar", "right", "bar", source=self.source, color=INK)
        tips = [
            ("density ρ", "@density{0.00}"),
            ("residents", "@counts"),
            ("tax rate α", "@alpha{0.000}"),
        ]
        plot.add_tools(HoverTool(renderers=[frames], tooltips=tips))

    def _lay_out(self, model: Model) -> None:
        """Blocks stand in rows of ⌈√Q⌉, filled row by row, which is where `nearby` takes them."""
        self.blocks, side = model.blocks, grid_columns(model.blocks)
        down, across = np.divmod(np.arange(model.blocks), side)
        self.x, self.y = across + 0.5, side - down - 0.5
        for edges in self.edges.values():
            edges.end = side
        self.bars.glyph.update(line_width=20 / side)
        # Each block's cells are drawn in a fixed random order, so that a mixed one looks mixed.
        in_row = math.isqrt(model.capacity)
        in_order = np.tile(np.arange(model.capacity), (model.blocks, 1))
        places = np.random.default_rng(0).permuted(in_order, axis=1)
        up, across = (np.array(np.divmod(places, in_row)) + 0.5) / in_row - 0.5
        x, y = self.x[:, None] + WIDTH * across, self.y[:, None] + WIDTH * up + 0.05
        self.cells.data = {"x": x.ravel(), "y": y.ravel(), "group": np.full(x.size, -1, np.int8)}
        self.by_group.glyph.update(width=WIDTH / in_row, height=WIDTH / in_row)

    def _draw_densities(self) -> list:
        plot, source = self.plot, self.source
        colors = LinearColorMapper(palette=DENSITY_COLORS, low=0, high=1)
        fill: Any = {"field": "density", "transform": colors}
        text: Any = {"text_align": "center", "text_baseline": "middle", "text_color": INK}
        scale = ColorBar(color_mapper=colors, width=8, padding=6, title="block density ρ")
        scale.update(title_text_font_style="normal", major_label_text_font_size="10px")
        plot.add_layout(scale, "right")
        return [
            plot.rect("x", "y", 0.94, 0.94, source=source, fill_color=fill, line_color="#ddd"),
            plot.text("x", "y", "rho", source=source, y_offset=-9, text_font_size="14px", **text),
            plot.text("x", "y", "tax", source=source, y_offset=9, text_font_size="10px", **text),
            scale,
        ]

    def _draw_groups(self) -> Any:
        colors = LinearColorMapper(
            palette=GROUP_COLORS, low=-0.5, high=len(GROUP_COLORS) - 0.5, low_color=VACANT
        )
        fill: Any = {"field": "group", "transform": colors}
        return self.plot.rect("x", "y", 1, 1, source=self.cells, fill_color=fill, line_color=None)

    def show(self, model: Model, run: Run, time: int) -> None:
        assert run.residents_history is not None and run.alpha_history is not None
        if model.blocks != self.blocks:
            self._lay_out(model)
        has_room = model.blocks <= MOST_LABELLED
        ended = time == model.duration  # no step starts then, so it has no α of its own
        density = run.residents_history[time] / model.capacities
        alpha = run.alpha_history[time - 1 if ended else time]
        self.by_group.visible = run.group_residents_history is not None
        for part in self.by_density:
            part.visible = not self.by_group.visible
        if run.group_residents_history is None:
            counts = run.residents_history[time, :, None]
            what = "density"
        else:
            counts = run.group_residents_history[time]
            occupants = np.append(np.arange(counts.shape[1]), -1).astype(np.int8)
            with_vacant = np.column_stack([counts, model.capacities - counts.sum(axis=1)])
            self.cells.data["group"] = np.concatenate([occupants.repeat(n) for n in with_vacant])
            what = "residents"
        self.source.data = {
            **{"x": self.x, "y": self.y, "density": density, "alpha": alpha},
            **{"left": self.x - WIDTH / 2, "right": self.x + WIDTH * (alpha - 0.5)},
            "bar": self.y - 0.415,
            "counts": [" + ".join(map(str, block)) for block in counts],
            "rho": [f"{value:.2f}" if value and has_room else "" for value in density],
            "tax": [f"α {value:.2f}" if value >= 0.005 and has_room else "" for value in alpha],
        }
        bars = f", and {'last ' * ended}tax rate α (bar)" if model.alpha else ""
        self.title.text = f"Step {time}: {what}{bars}"


def legend(model: Model) -> str:
    """The groups' colours and sizes, for a model that has several."""
    if len(model.group_sizes) == 1:
        return ""
    entries = [
        (GROUP_COLORS[group], f"group {group}: {size:,}")
        for group, size in enumerate(model.group_sizes)
    ]
    return " ".join(
        f'<span class="key"><i style="background:{color}"></i>{text}</span>'
        for color, text in [*entries, (VACANT, "vacant")]
    )
