"""The widgets that set the model. Each is named, so that a test can find it."""

from typing import Any

from bokeh.models.widgets import RangeSlider, Select, Slider, Spinner

from schelling.model import PARAMETERS
from schelling.policy import BUILT_IN, is_fixed_rule

STRETCH: Any = {"sizing_mode": "stretch_width"}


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
        self.seed = Spinner(name="seed", title="Seed", value=0, step=1, width=110)
        self.widgets = [*self.sliders.values(), self.seed]

    def values(self) -> dict[str, Any]:
        return {name: round(slider.value, 6) for name, slider in self.sliders.items()}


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
