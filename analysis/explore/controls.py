"""The widgets that set the model. Each is named, so that an example or a test can find it.

No widget ever changes another's value. One that has no effect is hidden, and keeps its value.
"""

from typing import Any

from bokeh.models.widgets import CheckboxGroup, Select, Slider, Spinner, TextInput

from schelling import Model, SettingError

STRETCH: Any = {"sizing_mode": "stretch_width"}
MOST_GROUPS = 5  # more are hard to tell apart in cells this small
CROWDED = 0.75  # the density of the occupied blocks in a crowded start
POLICIES = {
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
NAME_THE_HANDLES = """
const visit = (root) => root.querySelectorAll("*").forEach((element) => {
  if (element.role == "slider") element.ariaLabel = root.host.ariaLabel
  if (element.shadowRoot) visit(element.shadowRoot)
})
visit(document)
"""


def slider(name: str, title: str, **options: Any) -> Slider:
    usual = {"start": 0, "end": 1, "step": 0.01, "format": "0.00", **STRETCH}
    label = {"role": "group", "aria-label": title}
    return Slider(name=name, title=title, html_attributes=label, **usual | options)


def _select(name: str, title: str, labels: dict[str, str], value: str) -> Select:
    options: Any = list(labels.items())
    return Select(name=name, title=title, options=options, value=value, **STRETCH)


def setting_of(widget: Any) -> str:
    """The name of the property that a user sets."""
    return "active" if isinstance(widget, CheckboxGroup) else "value"


class SharedControls:
    """What both cities have in common."""

    def __init__(self) -> None:
        paper = Model()
        self.density = slider("density", "Density ρ₀", value=paper.density)
        self.groups = slider(
            "groups", "Groups", start=1, end=MOST_GROUPS, step=1, value=1, format="0"
        )
        self.unequal = CheckboxGroup(name="unequal", labels=["Set the first group's size"])
        self.share = slider("group_share", "First group's share", start=0.01, end=0.99, value=0.5)
        self.start = _select("start", "Start", {}, "random")
        self.move_rate = slider("move_rate", "Move rate r", value=paper.move_rate)
        fine: Any = {"end": 0.2, "step": 0.001, "format": "0.000"}
        self.temperature = slider("temperature", "Temperature T", value=paper.temperature, **fine)
        # As text, since a browser rounds whole numbers above 2^53.
        self.seed_text = TextInput(name="seed", title="Seed", value="0", max_length=40, **STRETCH)
        self.looks_at = _select(
            "utility_of", "A resident looks at its group's", LOOKS_AT, "density"
        )
        self.shape = _select("utility_shape", "Shape of its utility", SHAPES, paper.utility_shape)
        self.wanted = slider("wanted", "Wanted w", start=0.01, value=paper.wanted)
        self.differs = CheckboxGroup(name="differs", labels=["The first group has its own w"])
        self.first_wanted = slider("first_wanted", "First group's w", start=0.01, value=0.5)
        self.panels: dict[str, list] = {
            "The city": [self.density, self.groups, self.start, self.unequal, self.share],
            "The moves": [self.move_rate, self.temperature, self.seed_text],
            "What residents want": [
                *(self.looks_at, self.shape, self.wanted, self.differs, self.first_wanted)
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
        shown = (widget for widget in self.widgets if widget.visible)
        values: dict = {w.name: round(w.value, 6) for w in shown if isinstance(w, Slider)}
        values |= {"utility_of": self.looks_at.value, "utility_shape": self.shape.value}
        if self.start.value == "packed":
            values["start_density"] = max(values["density"], 0 if values["groups"] > 1 else CROWDED)
        return values

    def seed(self) -> int:
        if not self.seed_text.value.strip().isdecimal():
            raise SettingError("Type a whole number for the seed, such as 0 or 7.")
        return int(self.seed_text.value)


class TaxControls:
    """One city's tax. Its window is in steps, whatever the length of the run."""

    def __init__(self, city: str, policy: str) -> None:
        paper = Model()
        self.policy = _select(f"{city}.policy", "Policy", POLICIES, policy)
        self.alpha = slider(f"{city}.alpha", "Tax level ᾱ", value=paper.alpha)
        self.center = slider(f"{city}.alpha_center", "Tax centre c", value=paper.alpha_center)
        self.start, self.end = (
            Spinner(name=f"{city}.{name}", title=title, placeholder=empty, low=0, **STRETCH)
            for name, title, empty in [
                ("tax_start", "Tax starts at step", "0"),
                ("tax_end", "Tax stops at step", "never"),
            ]
        )
        self.widgets = [self.policy, self.alpha, self.center, self.start, self.end]

    def show_what_applies(self) -> None:
        self.center.visible = self.policy.value != "static"

    def values(self) -> dict[str, Any]:
        return {
            "policy": self.policy.value,
            "alpha": round(self.alpha.value, 6),
            "alpha_center": round(self.center.value, 6),
            "tax_start": self.start.value or 0,
            "tax_end": self.end.value,
        }
