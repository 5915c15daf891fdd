"""What a run gives, each declared once. A task's result and the store follow from here."""

# ruff: noqa: RUF009 (`_output` only makes a field)

import math
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import numpy as np

from schelling.docstrings import fill_docstring


@dataclass(frozen=True)
class Output:
    meaning: str
    dims: tuple[str, ...]  # within one run. `record=final` leaves out those with time
    by_step: bool = False  # so it is NaN at a run's last time, or if the run has no steps
    totals: str | None = None  # for one along `group`: the output that a lone group's is equal to

    def is_kept(self, record: str, groups: int) -> bool:
        if "time" in self.dims and record != "history":
            return False
        return "group" not in self.dims or groups > 1


def _output(default: Any, meaning: str, *dims: str, **traits: Any) -> Any:
    return field(default=default, metadata={"output": Output(meaning, dims, **traits)})


@dataclass(frozen=True)
class Run:
    """What one run gives, under the names that a store has.

    The histories are None with ``record="final"``, and the fields by group are None with one
    group. Time counts from the start, so a history has one more entry than the run has steps.

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> from schelling import Model, simulate
    >>> run = simulate(Model(groups=2, steps=3))
    >>> run.group_residents_history.shape
    (4, 25, 2)
    """

    utility: float = _output(MISSING, "final utility per resident U/N")
    residents: np.ndarray = _output(MISSING, "final residents in each block", "block")
    utility_history: np.ndarray | None = _output(None, "utility per resident U/N", "time")
    residents_history: np.ndarray | None = _output(None, "residents in each block", "time", "block")
    alpha_history: np.ndarray | None = _output(
        None, "α during the step that starts then", "time", "block", by_step=True
    )
    mean_tax_bill: float = _output(math.nan, "mean tax bill per resident and step", by_step=True)
    mean_alpha_faced: float = _output(math.nan, "mean α that residents face", by_step=True)
    mean_alpha: float = _output(math.nan, "mean α over blocks and steps", by_step=True)
    group_residents: np.ndarray | None = _output(
        None, "final residents of each group in each block", "block", "group", totals="residents"
    )
    group_residents_history: np.ndarray | None = _output(
        None,
        "residents of each group in each block",
        *("time", "block", "group"),
        totals="residents_history",
    )
    group_alpha_history: np.ndarray | None = _output(
        None,
        "α of each group in each block during the step that starts then",
        *("time", "block", "group"),
        by_step=True,
        totals="alpha_history",
    )
    group_utility: np.ndarray | None = _output(
        None, "final mean utility of each group", "group", totals="utility"
    )
    group_utility_history: np.ndarray | None = _output(
        None, "mean utility of each group", "time", "group", totals="utility_history"
    )
    tax_bill_history: np.ndarray | None = _output(
        None, "tax bill per resident during the step that starts then", "time", by_step=True
    )
    group_tax_bill_history: np.ndarray | None = _output(
        None,
        "tax bill per resident of each group during the step that starts then",
        *("time", "group"),
        by_step=True,
        totals="tax_bill_history",
    )
    mean_paid: float = _output(math.nan, "mean amount that a resident pays in a step", by_step=True)
    mean_received: float = _output(
        math.nan, "mean amount that a resident receives in a step", by_step=True
    )
    group_paid: np.ndarray | None = _output(
        None,
        "mean amount that a resident of each group pays in a step",
        "group",
        by_step=True,
        totals="mean_paid",
    )
    group_received: np.ndarray | None = _output(
        None,
        "mean amount that a resident of each group receives in a step",
        "group",
        by_step=True,
        totals="mean_received",
    )
    relocated: float = _output(math.nan, "least share of residents who have changed block")
    group_relocated: np.ndarray | None = _output(
        None, "least share of each group who have changed block", "group", totals="relocated"
    )


OUTPUTS: dict[str, Output] = {f.name: f.metadata["output"] for f in fields(Run)}


def _attribute(name: str, output: Output) -> str:
    kind = f"array by ({', '.join(output.dims)})" if output.dims else "float"
    return f"{name} : {kind}\n    The {output.meaning}."


fill_docstring(Run, "{attributes}", (_attribute(*item) for item in OUTPUTS.items()))
