"""The widgets that set the model. Each is named, so that a test can find it."""

from typing import Any

from bokeh.models.widgets import RangeSlider, Select, Slider, Spinner

from schelling.model import PARAMETERS
from schelling.policy import BUILT_IN, is_fixed_rule

STRETCH: Any = {"sizing_mode": "stretch_width"}
MOST_GROUPS = 5  # more are hard to tell apart in cells this small


def _slider(parameter: str, name: str, title: str, end: float = 1, step: float = 0.01) -> Slider:
    decimals = "0.000" if step < 0.01 else "0.00"
    default = PARAMETERS[parameter].default
    return Slider(
        name=name,
        title=title,
        start=0,
        end=end,
        step=step,
        value=default,
        format=decimals,
        **STRETCH,
    )


class SharedControls:
    def __init__(self) -> None:
        self.sliders = {
            "density": _slider("density", "density", "Density ρ₀"),
            "move_rate": _slider("move_rate", "move_rate", "Move rate r"),
            "temperature": _slider("temperature", "temperature", "Temperature T", 0.2, 0.001),
        }
        self.groups = Slider(
            name="groups", title="Groups", start=1, end=MOST_GROUPS, value=1, width=130
        )
        self.share = Slider(
            name="group_share", title="First group's share", start=0.01, end=0.99, **STRETCH
        )
        self.share.update(step=0.01, value=0.5, format="0.00")
        self.share_equally()
        self.groups.on_change("value", lambda attr, old, new: self.share_equally())
        self.seed = Spinner(name="seed", title="Seed", value=0, step=1, width=90)
        self.widgets = [self.groups, self.share, *self.sliders.values(), self.seed]

    def share_equally(self) -> None:
        groups = self.groups.value
        self.share.update(value=round(1 / max(groups, 2), 2), disabled=groups == 1)
        self.share.bar_color = "#b8b8b8" if groups == 1 else "#e6e6e6"  # Bokeh would turn it teal

    def values(self) -> dict[str, Any]:
        values: dict[str, Any] = {name: round(s.value, 6) for name, s in self.sliders.items()}
        if (groups := round(self.groups.value)) > 1:
            values["groups"] = groups
            if (share := round(self.share.value, 2)) != round(1 / groups, 2):  # 0.33 is a third
                values["group_share"] = share
        return values


class TaxControls:
    """One city's tax. A window that reaches the last step means a tax that never ends."""

    def __init__(self, city: str, policy: str, steps: int) -> None:
        policies: Any = list(BUILT_IN)
        self.policy = Select(
            name=f"{city}.policy", title="Policy", options=policies, value=policy, **STRETCH
        )
        self.alpha = _slider("alpha", f"{city}.alpha", "Budget ᾱ")
        self.center = _slider("alpha_center", f"{city}.alpha_center", "Centre c")
        self.window = RangeSlider(
            name=f"{city}.window",
            title="Tax window",
            start=0,
            end=steps,
            value=(0, steps),
            **STRETCH,
        )
        self.widgets = [self.policy, self.alpha, self.center, self.window]

    def values(self, steps: int) -> dict[str, Any]:
        """For a run of `steps`, which the window's slider may not have been fitted to yet."""
        start, end = (round(step) for step in self.window.value)
        return {
            "policy": self.policy.value,
            "alpha": round(self.alpha.value, 6),
            "alpha_center": round(self.center.value, 6),
            "tax_start": min(start, steps),
            "tax_end": None if end >= min(steps, self.window.end) else end,
        }

    def fit(self, steps: int) -> None:
        """Follow the run's length, and what the policy makes of ᾱ and c."""
        tax = self.values(steps)
        if steps != self.window.end:
            end = steps if tax["tax_end"] is None else tax["tax_end"]
            self.window.update(end=steps, value=(tax["tax_start"], end))
        fixed_rule = is_fixed_rule(tax["policy"])
        self.alpha.title = "Top rate ᾱ" if fixed_rule else "Budget ᾱ"
        self.center.title = "Taxed from density c" if fixed_rule else "Centre c"
        self.center.disabled = tax["policy"] == "static"
