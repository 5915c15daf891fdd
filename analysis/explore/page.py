"""One visitor's page: the controls make a scene, and the views show it."""

import html
import math
from typing import Any

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models.widgets import Button, Div, Slider, Toggle

from analysis.explore.controls import STRETCH, SharedControls, TaxControls
from analysis.explore.maps import CityMap, legend
from analysis.explore.scene import Scene
from analysis.explore.views import CITIES, History, results_table
from schelling import Model, SettingError

FIRST_POLICIES = ("static", "dynamic")
FRAME_MS, MAX_FRAMES = 150, 80
INTRODUCTION = """<h1>The Schelling city</h1><p>Residents are happiest when their own group fills
half of their block, yet their own moves crowd them together. A tax makes them bear a share α of
their effect on their neighbours. Both cities have the same start and the same random draws.</p>"""
STYLE = """
.bk-clearfix { width: 100%; }
h1 { font-size: 20px; margin: 0; } h2 { font-size: 16px; margin: 0; }
p { margin: 3px 0; color: #555; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 6px; border-bottom: 1px solid #e5e5e5; }
th { text-align: left; font-weight: normal; } td { text-align: right; }
.part { color: #555; font-style: italic; padding-top: 10px; }
pre { margin: 0; padding: 8px; background: #f3f3f3; white-space: pre-wrap; overflow-wrap: anywhere;
      user-select: all; font-size: 12px; }
.key { font-size: 11px; margin-bottom: 8px; }
.key i { display: block; width: 12px; height: 12px; border: 1px solid #ccc; }
[role=alert] { padding: 3px 8px; color: #8a1c1c; background: #fdecec; }
"""


def _text(text: str = "", **options: Any) -> Div:
    return Div(text=text, stylesheets=[STYLE], disable_math=True, **options or STRETCH)


def add_page(document: Document) -> None:
    document.title = "The Schelling city"
    document.add_root(Page(document).layout())


class Page:
    def __init__(self, document: Document) -> None:
        self.document = document
        steps = Model().duration
        self.shared = SharedControls()
        pairs = zip(CITIES, FIRST_POLICIES, strict=True)
        self.taxes = [TaxControls(city, policy, steps) for city, policy in pairs]
        self.maps = [CityMap(city) for city in CITIES]
        self.legends = [_text(width=54, margin=(24, 0, 0, 0)) for _ in CITIES]
        self.utility = History("utility U/N")
        self.dissimilarity = History("dissimilarity of groups")
        self.example = Button(
            label="Two groups in a full city: untaxed beside taxed",
            button_type="primary",
            align="center",
        )
        self.time = Slider(name="time", title="Step t", start=0, end=steps, value=steps, **STRETCH)
        self.play = Toggle(name="play", label="Play", button_type="primary", width=80, align="end")
        self.results = _text(name="results", width=380)
        self.message = _text(name="message", height=24, margin=(0, 5), **STRETCH)
        self.command = _text(name="command", **STRETCH)
        self.player: Any = None
        self.run_is_due = False

        self.run()
        for widgets in (self.shared.widgets, *(tax.widgets for tax in self.taxes)):
            for widget in widgets:
                widget.on_change("value", self._on_setting)
        self.time.on_change("value", lambda attr, old, new: self._show_time())
        self.play.on_change("active", self._on_play)
        self.example.on_click(self.set_up_segregation)

    def layout(self) -> Any:
        cities = [
            row(
                column(
                    _text(f'<h2 style="color:{color}">City {city}</h2>'), *tax.widgets, width=190
                ),
                city_map.plot,
                key,
                width=558,
                styles={"border-top": f"3px solid {color}", "padding-top": "4px"},
                margin=(0, 5),
            )
            for (city, color), tax, city_map, key in zip(
                CITIES.items(), self.taxes, self.maps, self.legends, strict=True
            )
        ]
        curves = row(self.utility.plot, self.dissimilarity.plot, **STRETCH)
        over_time = column(row(self.play, self.time, **STRETCH), curves, **STRETCH)
        return column(
            row(_text(INTRODUCTION), self.example, spacing=16, **STRETCH),
            row(*self.shared.widgets, spacing=16, **STRETCH),
            self.message,
            row(*cities, spacing=14, margin=(4, 0, 8, 0)),
            row(over_time, self.results, spacing=16, **STRETCH),
            self.command,
            width=1150,
            styles={"margin": "10px auto"},
        )

    def set_up_segregation(self) -> None:
        """The full city with two groups, untaxed beside taxed. Only the seed stays."""
        self.shared.groups.value = 2
        self.shared.share_equally()
        for name, slider in self.shared.sliders.items():
            slider.value = getattr(Model(density=0.9), name)
        for tax, policy, alpha in zip(self.taxes, FIRST_POLICIES, (0, 0.3), strict=True):
            tax.policy.value, tax.alpha.value = policy, alpha
            tax.center.value, tax.window.value = Model().alpha_center, (0, tax.window.end)
        self.time.value = self.time.end

    def _on_setting(self, attr: str, old: Any, new: Any) -> None:
        """A dragged slider sends many values. Those that arrive during a run make just one more."""
        if not self.run_is_due:
            self.run_is_due = True
            self.document.add_next_tick_callback(self.run)

    def run(self) -> None:
        try:
            shared = self.shared.values()
            steps = Model(**shared).duration
            taxes = [tax.values(steps) for tax in self.taxes]
            self.scene = Scene.of(shared, taxes, self.shared.seed.value)
        except SettingError as error:
            refusal = f"{html.escape(str(error))} The picture is of the last settings that ran."
            self.message.text = f'<div role="alert">{refusal}</div>'
        else:
            self._show_scene()
        finally:
            self.run_is_due = False

    def _show_scene(self) -> None:
        steps = self.scene.steps
        for tax in self.taxes:
            tax.fit(steps)
        at_end = self.time.value >= self.time.end
        self.time.update(end=steps, value=steps if at_end else min(self.time.value, steps))
        self.message.text = ""
        self.utility.show(self.scene.utility)
        self.dissimilarity.show(self.scene.dissimilarity)
        for key in self.legends:
            key.text = legend(self.scene.models[0])
            key.visible = bool(key.text)
        self.command.text = (
            "<p>This is one seed. This sweep repeats both cities, as its points. "
            "Give it <code>seeds=100</code> before you draw a conclusion.</p>"
            f"<pre>{html.escape(self.scene.command)}</pre>"
        )
        self._show_time()

    def _show_time(self) -> None:
        time = min(round(self.time.value), self.scene.steps)  # the browser may lag behind a new end
        for city_map, model, run in zip(self.maps, self.scene.models, self.scene.runs, strict=True):
            city_map.show(model, run, time)
        self.utility.cursor.location = self.dissimilarity.cursor.location = time
        self.results.text = results_table(self.scene, time)

    def _on_play(self, attr: str, old: bool, playing: bool) -> None:
        self.play.label = "Pause" if playing else "Play"
        if not playing:
            self.document.remove_periodic_callback(self.player)
            return
        if self.time.value >= self.time.end:
            self.time.value = 0
        self.player = self.document.add_periodic_callback(self._advance, FRAME_MS)

    def _advance(self) -> None:
        steps = self.scene.steps
        self.time.value = min(self.time.value + math.ceil(steps / MAX_FRAMES), steps)
        if self.time.value == steps:
            self.play.active = False
