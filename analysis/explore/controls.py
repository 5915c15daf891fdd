"""The widgets that set the model. Each is named, so that an example or a test can find it.

No widget ever changes another's value. One that has no effect is hidden, and keeps its value.
"""

import math
from typing import Any

from bokeh.models.widgets import CheckboxGroup, Select, Slider, TextInput

from analysis.explore.terms import TERMS
from schelling import Model, SettingError

STRETCH: Any = {"sizing_mode": "stretch_width"}
PAPER = Model()
MOST_GROUPS = 5  # more are hard to tell apart in cells this small
MOST_STEPS = 1000  # the page waits for the run
CROWDED = 0.75  # the density of the occupied blocks in a crowded start
BLOCKS = {"25": "25 blocks of 100 cells", "100": "100 blocks of 25 cells"}
TAXES = {
    "none": "no tax",
    "static": "static: one rate for all",
    "dynamic": "dynamic: a bell round c",
    "triangle": "triangle: a peak at c",
    "threshold": "threshold: ᾱ from c up",
}
LOOKS_AT = {
    "density": "density: its part of the cells",
    "share": "share: its part of the residents",
}
SHAPES = {
    "quadratic": "quadratic: a hill that peaks at w",
    "tent": "tent: a sharp peak at w",
    "step": "step: content from w up",
}
# Bokeh can name only the box round a slider. A screen reader reads the name of its handle.
# This repeats, since sliders are replaced and renamed.
NAME_THE_HANDLES = """
const visit = (root) => root.querySelectorAll("*").forEach((element) => {
  if (element.role == "slider" && element.ariaLabel != root.host.ariaLabel)
    element.ariaLabel = root.host.ariaLabel
  if (element.shadowRoot) visit(element.shadowRoot)
})
visit(document)
setInterval(() => visit(document), 500)
"""


def _explained(name: str, title: str) -> dict[str, Any]:
    tooltip = {"title": TERMS.get(name.rpartition(".")[2], title)}
    return {"name": name, "title": title, "html_attributes": tooltip, **STRETCH}


def slider(name: str, title: str, value: float, **options: Any) -> Slider:
    usual = {"start": 0, "end": 1, "step": 0.01, "format": "0.00", **_explained(name, title)}
    widget = Slider(value=value, **usual | options)
    _retitle(widget, title)
    return widget


def _retitle(widget: Any, title: str) -> None:
    widget.title = title
    widget.html_attributes = {**widget.html_attributes, "role": "group", "aria-label": title}


def _select(name: str, title: str, labels: dict[str, str], value: str) -> Select:
    options: Any = list(labels.items())
    return Select(options=options, value=value, **_explained(name, title))


def _box(name: str, title: str, **options: Any) -> TextInput:
    """For a whole number. A Spinner drops what is no digit, and a wheel turns its blank into 0."""
    return TextInput(max_length=40, **_explained(name, title), **options)


def _whole(box: TextInput, low: int, high: int, whose: str = "") -> int | None:
    """A box may be left empty if its placeholder says what that means."""
    text = box.value.strip()
    if not text and box.placeholder:
        return None
    if not (text.isdecimal() and low <= int(text) <= high):
        raise SettingError(
            f"{whose}“{box.title}” cannot be “{text}”. Type a whole number from {low} to {high}"
            + (", or leave it empty." if box.placeholder else ".")
        )
    return int(text)


def _shown_sliders(widgets: list) -> dict[str, Any]:
    shown = (widget for widget in widgets if widget.visible and isinstance(widget, Slider))
    return {str(widget.name).rpartition(".")[2]: round(widget.value, 6) for widget in shown}


def setting_of(widget: Any) -> str:
    """The name of the property that a user sets."""
    return "active" if isinstance(widget, CheckboxGroup) else "value"


class SharedControls:
    """What both cities have in common."""

    def __init__(self) -> None:
        inside: Any = {"start": 0.01, "end": 0.99}
        self.density = slider("density", "Density ρ₀", PAPER.density, **inside)
        self.blocks = _select("blocks", "Blocks", BLOCKS, str(PAPER.blocks))
        self.groups = slider("groups", "Groups", 1, start=1, end=MOST_GROUPS, step=1, format="0")
        self.unequal = CheckboxGroup(name="unequal", labels=["Set the size of group 0"])
        self.share = slider("group_share", "Group 0's share", 0.5, **inside)
        self.start = _select("start", "Start", {}, "random")
        self.looks_at = _select(
            "utility_of", "A resident looks at its group's", LOOKS_AT, "density"
        )
        self.shape = _select("utility_shape", "Shape of its utility", SHAPES, PAPER.utility_shape)
        self.differs = CheckboxGroup(name="differs", labels=["Group 0 has its own w"])
        self.first_wanted = slider("first_wanted", "Group 0's w", 0.5, start=0.01)
        self.steps = _box("steps", "Steps", placeholder="4/r")
        self.seed_text = _box("seed", "Seed", value="0")
        fine: Any = {"end": 0.2, "step": 0.001, "format": "0.000"}
        self.panels: dict[str, list] = {
            "Both cities": [
                *(self.density, self.blocks, self.groups, self.unequal, self.share, self.start)
            ],
            "What residents want": [
                *(self.looks_at, self.shape),
                slider("wanted", "Wanted w", PAPER.wanted, start=0.01),
                *(self.differs, self.first_wanted),
                slider("nearby", "Nearby blocks count λ", 0),
            ],
            "How they move": [
                slider("moving_cost", "Moving cost", 0),
                slider("turnover", "Turnover", 0),
                slider("move_rate", "Move rate r", PAPER.move_rate, start=0.01),
                slider("temperature", "Temperature T", PAPER.temperature, **fine),
                *(self.steps, self.seed_text),
            ],
        }
        self.widgets = [widget for panel in self.panels.values() for widget in panel]

    def show_what_applies(self) -> None:
        several = self.unequal.visible = self.differs.visible = self.groups.value > 1
        self.share.visible = several and bool(self.unequal.active)
        self.first_wanted.visible = several and bool(self.differs.active)
        starts: Any = [("random", "random"), ("packed", "sorted" if several else "crowded")]
        self.start.options = starts

    def values(self) -> dict[str, Any]:
        """The settings of the widgets that are shown."""
        values = _shown_sliders(self.widgets)
        values |= {"utility_of": self.looks_at.value, "utility_shape": self.shape.value}
        values["blocks"] = int(self.blocks.value)
        values["capacity"] = cells = PAPER.cells // values["blocks"]
        values["steps"] = _whole(self.steps, 1, MOST_STEPS)
        if self.start.value == "packed":
            density = max(values["density"], 0 if values["groups"] > 1 else CROWDED)
            values["start_density"] = math.ceil(round(density * cells, 6)) / cells
        try:
            Model(**values)
        except SettingError:  # the sliders' ends allow no other refusal
            raise SettingError(
                f"“{self.share.title}” leaves a group with no resident, in both cities. Make it "
                "less extreme, or raise the density."
            ) from None
        return values

    def seed(self) -> int:
        return _whole(self.seed_text, 0, 2**63 - 1) or 0


class PolicyControls:
    """One city's tax, subsidy and quota. Their window is in steps, however long the run is."""

    def __init__(self, city: str, tax: str) -> None:
        self.city = city
        self.tax = _select(f"{city}.policy", "Tax", TAXES, tax)
        self.alpha = slider(f"{city}.alpha", "", PAPER.alpha)
        self.center = slider(f"{city}.alpha_center", "", PAPER.alpha_center)
        self.subsidy = slider(f"{city}.subsidy", "Subsidy", 0, end=10, step=0.1, format="0.0")
        self.has_quota = CheckboxGroup(name=f"{city}.has_quota", labels=["Set a quota"])
        self.quota = slider(f"{city}.quota", "Quota's margin", 0.1)
        self.start = _box(f"{city}.tax_start", "Starts at step", placeholder="0")
        self.end = _box(f"{city}.tax_end", "Stops at step", placeholder="never")
        self.of_tax = [self.tax, self.alpha, self.center]
        self.of_others = [self.subsidy, self.has_quota, self.quota]
        self.widgets = [*self.of_tax, *self.of_others, self.start, self.end]

    def show_what_applies(self) -> None:
        self.alpha.visible = self.tax.value != "none"
        self.center.visible = self.tax.value not in ("none", "static")
        self.quota.visible = bool(self.has_quota.active)
        other_policy = self.subsidy.value > 0 or self.quota.visible
        self.start.visible = self.end.visible = self.alpha.visible or other_policy
        labels = TAXES | ({"none": "subsidy or quota alone"} if other_policy else {})
        self.tax.update(options=list(labels.items()))
        is_fixed = self.tax.value == "threshold"
        _retitle(self.alpha, "Top tax rate ᾱ" if is_fixed else "Tax level ᾱ")
        _retitle(self.center, "Taxed from c" if is_fixed else "Tax centre c")

    def values(self) -> dict[str, Any]:
        tax = self.tax.value if self.alpha.visible else "static"
        values = {"policy": tax, "alpha": 0} | _shown_sliders(self.widgets)
        if self.start.visible:
            whose = f"City {self.city}: "
            values["tax_start"] = _whole(self.start, 0, MOST_STEPS, whose) or 0
            values["tax_end"] = _whole(self.end, 0, MOST_STEPS, whose)
        return values
