"""One visitor's page: the controls make a scene, and the views show it."""

import html
import math
from functools import partial
from typing import Any

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import CustomJS
from bokeh.models.widgets import Button, Div, Toggle

from analysis.explore.controls import (
    NAME_THE_HANDLES,
    STRETCH,
    SharedControls,
    TaxControls,
    setting_of,
    slider,
)
from analysis.explore.maps import CityMap, legend
from analysis.explore.scene import Scene
from analysis.explore.views import CITIES, History, UtilityCurves, notices, results_table
from schelling import SettingError

FIRST_POLICIES = ("static", "dynamic")
FRAME_MS, MAX_FRAMES = 150, 80
# Each button's label, and the widgets that it sets. The others, but for the seed, are put back.
FULL_CITY = {"groups": 2, "density": 0.9, "A.alpha": 0}
EXAMPLES: dict[str, dict[str, Any]] = {
    "Example: two groups in a full city": FULL_CITY | {"B.alpha": 0.3},
    "Example: Schelling's tipping": FULL_CITY
    | {"utility_of": "share", "utility_shape": "step", "wanted": 0.4}
    | {"B.policy": "static", "B.alpha": 0.05},
}
INTRODUCTION = """<h1>The Schelling city</h1><p>Residents move to blocks that suit them better, and
ignore what that does to their neighbours. A tax makes them bear a share α of that effect. Cities
A and B differ only in their tax. In each example, A has no tax and B has one.</p>"""
COMMAND = """<p>The page shows one seed. This command repeats both cities. Run it with
<code>seeds=100</code> before you draw a conclusion.</p><textarea readonly rows="3"
aria-label="Command" onfocus="this.select()" onclick="this.select()">{}</textarea>"""
STYLE = """
.bk-clearfix { width: 100%; }
h1 { font-size: 20px; margin: 0; } h2 { font-size: 16px; margin: 0; }
p { margin: 3px 0; color: #555; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 6px; border-bottom: 1px solid #e5e5e5; }
th { text-align: left; font-weight: normal; } td { text-align: right; }
.part { color: #555; font-style: italic; padding-top: 10px; }
textarea { width: 100%; box-sizing: border-box; padding: 8px; border: 0; background: #f3f3f3;
           font: 12px monospace; resize: vertical; field-sizing: content; }
.key { font-size: 11px; margin-bottom: 8px; }
.key i { display: block; width: 12px; height: 12px; border: 1px solid #ccc; }
[role=alert] { padding: 3px 8px; color: #8a1c1c; background: #fdecec; }
[role=status] { padding: 3px 8px; background: #fdf6dd; }
"""


def _text(text: str = "", **options: Any) -> Div:
    return Div(text=text, stylesheets=[STYLE], disable_math=True, **options or STRETCH)


def _wrapping(*parts: tuple[Any, int]) -> Any:
    """A row that breaks into lines, rather than give a part less than its width in pixels."""
    boxes = [column(part, styles={"flex": f"1 1 {width}px"}) for part, width in parts]
    return row(*boxes, styles={"flex-wrap": "wrap", "gap": "4px 14px"}, **STRETCH)


def _panel(title: str, widgets: list, color: str = "inherit") -> Any:
    return column(_text(f'<h2 style="color:{color}">{title}</h2>'), *widgets, **STRETCH)


def add_page(document: Document) -> None:
    document.title = "The Schelling city"
    document.add_root(Page(document).layout())
    document.js_on_event("document_ready", CustomJS(code=NAME_THE_HANDLES))


class Page:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.shared = SharedControls()
        self.taxes = [TaxControls(*pair) for pair in zip(CITIES, FIRST_POLICIES, strict=True)]
        self.maps = [CityMap(city) for city in CITIES]
        self.legends = [_text(width=54, margin=(24, 0, 0, 0)) for _ in CITIES]
        self.curves = UtilityCurves()
        self.utility = History("mean utility U/N")
        self.dissimilarity = History("dissimilarity of groups")
        self.examples = [Button(label=label, **STRETCH) for label in EXAMPLES]
        self.time = slider("time", "Step t", step=1, value=0, format="0")
        # Its label never changes, since Bokeh would then draw it again and drop the focus.
        self.play = Toggle(name="play", label="Play or pause", button_type="primary", align="end")
        self.results, self.message, self.command = _text(), _text(), _text()
        self.chosen_step = math.inf  # kept while a shorter run cannot show it; inf is the last step
        self.player: Any = None
        self.run_is_due = False

        widgets = [*self.shared.widgets, *(widget for tax in self.taxes for widget in tax.widgets)]
        self.first_values = {widget: getattr(widget, setting_of(widget)) for widget in widgets}
        for widget in widgets:
            widget.on_change(setting_of(widget), self._on_setting)
        for button, example in zip(self.examples, EXAMPLES.values(), strict=True):
            button.on_click(partial(self.set_up, example))
        self.time.on_change("value", self._on_step)
        self.play.on_change("active", self._on_play)
        self.run()

    def layout(self) -> Any:
        shared = [(_panel(*panel), 230) for panel in self.shared.panels.items()]
        cities = []
        for (city, color), tax, city_map, key in zip(
            CITIES.items(), self.taxes, self.maps, self.legends, strict=True
        ):
            controls = _panel(f"City {city}", tax.widgets, color)
            box = _wrapping((controls, 170), (row(city_map.plot, key), 350))
            box.styles |= {"border-top": f"3px solid {color}", "padding-top": "4px"}
            cities.append((box, 540))
        curves = row(self.utility.plot, self.dissimilarity.plot, **STRETCH)
        over_time = column(row(self.play, self.time, **STRETCH), curves, **STRETCH)
        return column(
            _wrapping((_text(INTRODUCTION), 700), (column(*self.examples, **STRETCH), 230)),
            _wrapping(*shared, (self.curves.plot, 300)),
            self.message,
            _wrapping(*cities),
            _wrapping((over_time, 640), (self.results, 340)),
            self.command,
            max_width=1170,
            styles={"margin": "0 auto", "padding": "8px"},
            **STRETCH,
        )

    def set_up(self, example: dict) -> None:
        for widget, first_value in self.first_values.items():
            if widget is not self.shared.seed_text:
                setattr(widget, setting_of(widget), example.get(widget.name, first_value))
        self.time.value, self.chosen_step = self.time.end, math.inf

    def _on_setting(self, attr: str, old: Any, new: Any) -> None:
        """A dragged slider sends many values. Those that arrive during a run make just one more."""
        if not self.run_is_due:
            self.run_is_due = True
            self.document.add_next_tick_callback(self.run)

    def run(self) -> None:
        try:
            self.shared.show_what_applies()
            for tax in self.taxes:
                tax.show_what_applies()
            taxes = [tax.values() for tax in self.taxes]
            self.scene = Scene.of(self.shared.values(), taxes, self.shared.seed())
        except SettingError as error:
            refusal = f"{html.escape(str(error))} The page still shows the last settings that ran."
            self.message.text = f'<div role="alert">{refusal}</div>'
        else:
            self._show_scene()
        finally:
            self.run_is_due = False

    def _show_scene(self) -> None:
        chosen_step, steps = self.chosen_step, self.scene.steps
        self.time.update(end=steps, value=min(chosen_step, steps))
        self.chosen_step = chosen_step  # that update was not the user's choice
        self.message.text = notices(self.scene)
        self.curves.show(self.scene.models[0].preferences)
        self.utility.show(self.scene.utility)
        self.dissimilarity.show(self.scene.dissimilarity)
        for key in self.legends:
            key.text = legend(self.scene.models[0])
            key.visible = bool(key.text)
        self.command.text = COMMAND.format(html.escape(self.scene.command))
        self._show_time()

    def _on_step(self, attr: str, old: int, step: int) -> None:
        self.chosen_step = step if step < self.time.end else math.inf
        self._show_time()

    def _show_time(self) -> None:
        time = min(round(self.time.value), self.scene.steps)  # the browser may lag behind a new end
        for city_map, model, run in zip(self.maps, self.scene.models, self.scene.runs, strict=True):
            city_map.show(model, run, time)
        self.utility.cursor.location = self.dissimilarity.cursor.location = time
        self.results.text = results_table(self.scene, time)

    def _on_play(self, attr: str, old: bool, playing: bool) -> None:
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
