"""What is on the screen: two cities on one seed, and the sweep that repeats them."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analysis.shell import python_m, typed
from analysis.stats.clustering import clustering
from analysis.stats.distributions import SETTLED
from analysis.stats.groups import segregation
from schelling import City, Model, Run, simulate
from schelling.model import PARAMETERS

CITIES = {"A": "#444444", "B": "#007A59"}  # unlike any group's colour
SETTLED_APART = 0.02  # as SETTLED is for U/N; the dissimilarity is noisier


def _changed(values: Mapping[str, Any]) -> list[str]:
    return [name for name in values if values[name] != PARAMETERS[name].default]


def _drift(curves: np.ndarray) -> np.ndarray:
    """How far each curve's mean over its last tenth is from that over the tenth before."""
    tenth = max(1, (curves.shape[1] - 1) // 10)
    return abs(curves[:, -tenth:].mean(axis=1) - curves[:, -2 * tenth : -tenth].mean(axis=1))


@dataclass(frozen=True)
class Scene:
    models: tuple[Model, ...]
    runs: tuple[Run, ...]
    command: str

    @classmethod
    def of(
        cls, shared: Mapping[str, Any], policies: Sequence[Mapping[str, Any]], seed: int
    ) -> "Scene":
        models = tuple(Model(**shared, **policy) for policy in policies)
        runs = tuple(simulate(model, seed=seed) for model in models)
        own = dict.fromkeys(["policy", "alpha", *(n for one in policies for n in _changed(one))])
        points = (",".join(f"{n}:{typed(getattr(model, n))}" for n in own) for model in models)
        settings = [f"model.{name}={typed(getattr(models[0], name))}" for name in _changed(shared)]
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

    @property
    def moran(self) -> list[float]:
        """Group 0's Moran's I at the end, by city. It needs several groups."""
        counts: list[Any] = [run.group_residents for run in self.runs]
        ends = ({str(group): column for group, column in enumerate(end.T)} for end in counts)
        adjacent: Any = self.models[0].adjacent
        cities = (City(groups=end, adjacent=adjacent) for end in ends)
        return [float(clustering(city).moran[0]) for city in cities]

    @property
    def settled(self) -> np.ndarray:
        """By city. Groups can go on moving apart while U/N stands still."""
        settled = _drift(self.utility) <= SETTLED
        if self.dissimilarity is not None:
            settled &= _drift(self.dissimilarity) <= SETTLED_APART
        return settled
