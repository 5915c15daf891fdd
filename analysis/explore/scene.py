"""What is on the screen: two cities on one seed, and the sweep that repeats them."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analysis.shell import python_m, typed
from analysis.stats.groups import segregation
from schelling import Model, Run, simulate
from schelling.model import PARAMETERS


@dataclass(frozen=True)
class Scene:
    models: tuple[Model, ...]
    runs: tuple[Run, ...]
    command: str

    @classmethod
    def of(
        cls, shared: Mapping[str, Any], taxes: Sequence[Mapping[str, Any]], seed: int
    ) -> "Scene":
        """Raises SettingError for what the model refuses."""
        models = tuple(Model(**shared, **tax) for tax in taxes)
        runs = tuple(simulate(model, seed=seed) for model in models)
        points = (",".join(f"{n}:{typed(getattr(model, n))}" for n in taxes[0]) for model in models)
        changed = [name for name in shared if shared[name] != PARAMETERS[name].default]
        settings = [f"model.{name}={typed(getattr(models[0], name))}" for name in changed]
        settings += [f"seeds=[{seed}]", "points=[{" + "},{".join(points) + "}]"]
        # A name for each scene, since a store holds one value of each shared parameter.
        name = f"name=explore-{zlib.crc32(' '.join(settings).encode()):08x}"
        return cls(models, runs, python_m("runners.sweep", name, *settings))

    @property
    def steps(self) -> int:
        return self.models[0].duration

    @cached_property
    def utility(self) -> np.ndarray:
        """U/N by city and time."""
        return np.array([run.utility_history for run in self.runs])

    @cached_property
    def dissimilarity(self) -> np.ndarray | None:
        """The dissimilarity of the groups by city and time, or None with one group."""
        if self.runs[0].group_residents is None:
            return None
        return np.array([segregation(run, history=True).group_dissimilarity for run in self.runs])
