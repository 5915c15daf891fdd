"""One visitor's page: the controls make a scene, and the maps, plots and words show it."""

import html
import math
from functools import partial
from typing import Any

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import CustomJS
from bokeh.models.widgets import Button, Div, Toggle

from analysis.explore import words
from analysis.explore.controls import (
    NAME_THE_HANDLES,
    STRETCH,
    PolicyControls,
    SharedControls,
    setting_of,
    slider,
)
from analysis.explore.examples import EXAMPLES, STAYING, Example
from analysis.explore.maps import CityMap, legend
from analysis.explore.plots import History, UtilityCurves
from analysis.explore.scene import CITIES, Scene
from schelling import SettingError

FIRST_TAXES = ("none", "dynamic")
FRAME_MS, MAX_FRAMES = 150, 80
CITY_WIDTH = 345  # in pixels: a map and its scale
INTRODUCTION = """<h1>The Schelling city</h1><p>Residents move to blocks that suit them better, and
ignore what that does to their neighbours. Cities A and B differ only in their policy.</p>"""
CHANGED = "These are your own settings. Each button above sets every control for its example."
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
.key { font-size: 11px; margin-right: 6px; white-space: nowrap; }
.key i { display: inline-block; width: 9px; height: 9px; border: 1px solid #ccc; margin-right: 3px }
[role=alert] { padding: 6px 8px; color: #8a1c1c; background: #fdecec; }
[role=status], mark { padding: 3px 8px; background: #fdf6dd; }
"""
UP_TO_DATE = {"opacity": "1", "transition": "none"}
# The delay keeps a quick run from flickering.
OUT_OF_DATE = {"opacity": "0.3", "transition": "opacity 0.1s 0.4s"}


def _text(text: str = "", **options: Any) -> Div:
    return Div(text=text, stylesheets=[STYLE], disable_math=True, **STRETCH, **options)


def _stack(*parts: Any, **options: Any) -> Any:
    return column(*parts, **STRETCH, **options)


def _wrapping(*parts: tuple[Any, int]) -> Any:
    """A row that breaks into lines, rather than give a part less than its width in pixels."""
    boxes = [column(part, styles={"flex": f"1 1 {width}px"}) for part, width in parts]
    for box, (part, _) in zip(boxes, parts, strict=True):  # a hidden part leaves no gap
        box.visible = part.visible
        part.js_link("visible", box, "visible")
    return row(*boxes, styles={"flex-wrap": "wrap", "gap": "0 10px"}, **STRETCH)


def _of_city(city: str, *parts: Any) -> tuple[Any, int]:
    return _stack(*parts, styles={"border-top": f"3px solid {CITIES[city]}"}), CITY_WIDTH


def add_page(document: Document) -> None:
    document.title = "The Schelling city"
    document.add_root(Page(document).layout())
    document.js_on_event("document_ready", CustomJS(code=NAME_THE_HANDLES))


class Page:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.shared = SharedControls()
        self.policies = [PolicyControls(*pair) for pair in zip(CITIES, FIRST_TAXES, strict=True)]
        self.maps = [CityMap(city) for city in CITIES]
        self.headings, self.legends = ([_text() for _ in CITIES] for _ in range(2))
        self.curves = UtilityCurves()
        self.utility = History("mean utility U/N")
        self.dissimilarity = History("dissimilarity of groups")
        self.buttons = [Button(label=example.label, **STRETCH) for example in EXAMPLES]
        # Its label never changes, since Bokeh would then draw it again and drop the focus.
        self.play = Toggle(name="play", label="Play or pause", button_type="primary", align="end")
        self.time_box = _stack()
        self._replace_time_slider(1)
        self.story = _text(min_height=40)
        self.refusal = _text(styles={"position": "sticky", "top": "0", "z-index": "100"}, margin=0)
        self.results, self.notices, self.command = _text(), _text(), _text()
        self.outputs = [
            *(*self.headings, *self.legends, self.results, self.notices, self.command),
            *(city_map.plot for city_map in self.maps),
            *(self.curves.plot, self.utility.plot, self.dissimilarity.plot),
        ]
        self.chosen_step = math.inf  # kept while a shorter run cannot show it; inf is the last step
        self.player: Any = None
        self.run_is_due = False

        widgets = [*self.shared.widgets, *(w for policy in self.policies for w in policy.widgets)]
        self.first_values: dict = {
            widget: getattr(widget, setting_of(widget)) for widget in widgets
        }
        for widget in widgets:
            widget.on_change(setting_of(widget), self._on_setting)
        for button, example in zip(self.buttons, EXAMPLES, strict=True):
            button.on_click(partial(self.set_up, example))
        self.play.on_change("active", self._on_play)
        self.run()

    def layout(self) -> Any:
        cities = zip(CITIES, self.headings, self.maps, self.legends, strict=True)
        policies = [
            _of_city(
                policy.city,
                _text(f"<b>City {policy.city}'s policy</b>"),
                _wrapping((_stack(*policy.of_tax), 180), (_stack(*policy.of_others), 140)),
                row(policy.start, policy.end, **STRETCH),
            )
            for policy in self.policies
        ]
        both = _stack(
            row(self.play, self.time_box, **STRETCH),
            _wrapping(*(_of_city(city, top, view.plot, key) for city, top, view, key in cities)),
            _wrapping(*policies),
            self.notices,
            _wrapping((self.utility.plot, CITY_WIDTH), (self.dissimilarity.plot, CITY_WIDTH)),
            _wrapping((self.results, CITY_WIDTH), (self.curves.plot, CITY_WIDTH)),
        )
        shared = [
            (_stack(_text(f"<h2>{title}</h2>"), *widgets), 200)
            for title, widgets in self.shared.panels.items()
        ]
        return _stack(
            self.refusal,
            _text(INTRODUCTION),
            _wrapping(*((button, 185) for button in self.buttons)),
            self.story,
            _wrapping((both, 2 * CITY_WIDTH + 20), (_wrapping(*shared), 200)),
            self.command,
            _text(words.glossary()),
            max_width=1170,
            styles={"margin": "0 auto", "padding": "8px"},
        )

    def _values_in(self, example: Example) -> dict[Any, Any]:
        return {w: example.controls.get(w.name, first) for w, first in self.first_values.items()}

    def set_up(self, example: Example) -> None:
        for widget, value in self._values_in(example).items():
            setattr(widget, setting_of(widget), value)
        self.play.active = False
        self.time.value, self.chosen_step = self.time.end, math.inf

    def _on_setting(self, attr: str, old: Any, new: Any) -> None:
        """A dragged slider sends many values. Those that arrive during a run make just one more."""
        if not self.run_is_due:
            self.run_is_due = True
            self._dim(True)
            self.document.add_next_tick_callback(self.run)

    def _dim(self, out_of_date: bool) -> None:
        for output in self.outputs:
            output.update(styles=OUT_OF_DATE if out_of_date else UP_TO_DATE)

    def run(self) -> None:
        self.run_is_due = False
        self.shared.show_what_applies()
        for policy in self.policies:
            policy.show_what_applies()
        try:
            shared, seed = self.shared.values(), self.shared.seed()
            policies = [policy.values() for policy in self.policies]
        except SettingError as error:
            refusal = f"{html.escape(str(error))} The dimmed results are from earlier settings."
            self.refusal.text = f'<div role="alert">{refusal}</div>'
            self.story.text = CHANGED
            return
        self.scene = Scene.of(shared, policies, seed)
        self._show_scene()
        self.refusal.text, story = "", CHANGED
        values = {widget: getattr(widget, setting_of(widget)) for widget in self.first_values}
        for example in (example for example in EXAMPLES if self._values_in(example) == values):
            story = f"<b>{example.label}.</b> {example.story}"
            if not shared["moving_cost"]:
                staying = Scene.of(shared | {"moving_cost": STAYING}, policies, seed)
                story += f" {words.if_they_stay(staying)}"
        self.story.text = story
        self._dim(False)

    def _replace_time_slider(self, steps: int, step: int = 0) -> None:
        """In a slider whose end is changed, the End key still goes to the first end."""
        self.time = slider("time", "Step t", step, end=steps, step=1, format="0")
        self.time.on_change("value", self._on_step)
        self.time_box.children = [self.time]

    def _show_scene(self) -> None:
        steps = self.scene.steps
        if self.time.end != steps:
            self._replace_time_slider(steps, int(min(self.chosen_step, steps)))
        self.notices.text = words.notices(self.scene)
        self.curves.show(self.scene.models[0].preferences)
        self.utility.show(self.scene.utility)
        self.dissimilarity.show(self.scene.dissimilarity)
        for key in self.legends:
            key.text = legend(self.scene.models[0])
        self.results.text = words.results_table(self.scene)
        self.command.text = COMMAND.format(html.escape(self.scene.command))
        self._show_time()

    def _on_step(self, attr: str, old: int, step: int) -> None:
        self.chosen_step = step if step < self.time.end else math.inf
        self._show_time()

    def _show_time(self) -> None:
        time, scene = round(self.time.value), self.scene
        for index, (city, model) in enumerate(zip(CITIES, scene.models, strict=True)):
            self.maps[index].show(model, scene.runs[index], time)
            readings = words.readings(scene, city, time)
            self.headings[index].text = f"{words.heading(city, model)}<p>{readings}</p>"
        self.utility.cursor.location = self.dissimilarity.cursor.location = time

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
