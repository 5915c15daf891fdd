"""Whether a store holds what a question compares. No answer sees a store that does not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from analysis.beyond.answer import Goal
from analysis.shell import typed
from analysis.stats.cost import COST_LABELS, has_costs, run_costs
from analysis.stats.dataset import matching, setting
from analysis.stats.design import records
from analysis.stats.measures import MEASURES
from analysis.stats.points import describe_values, point_parameters, varied
from schelling.model import PARAMETERS, TAX, Model


class UnfitStoreError(Exception):
    """A store is sound, but lacks what a question needs."""


@dataclass(frozen=True)
class Needs:
    """What a question takes from the store of an experiment. No other parameter may vary."""

    experiment: str
    # Swept over two values or more, among them these. Its curves lie along the first.
    across: Mapping[str, Sequence[Any]]
    each: Sequence[str] = ()  # answered for each of their values, however many
    at: Mapping[str, Any] = field(default_factory=dict)  # has this value, and is read only there
    points: Sequence[str] = ()  # the parameters of its points
    costs: bool = False
    history: bool = False
    lifts: bool = False  # each of its taxes that has an end, ends before the run does
    search: bool = False  # a finished search for the least bill that reaches the goal

    def select(self, store: xr.Dataset, goal: Goal) -> xr.Dataset:
        """The runs to compare, in order. An `UnfitStoreError` says what the store lacks."""
        if set(point_parameters(store)) != set(self.points):
            found, needed = (
                " and ".join(names) or "nothing" for names in (point_parameters(store), self.points)
            )
            raise UnfitStoreError(f"its points set {found}, and must set {needed}")
        runs = store
        for name, value in self.at.items():
            is_at = _require(runs, name, value)
            runs = runs.isel({name: int(is_at.values.argmax())}, missing_dims="ignore")
        for name, values in self.across.items():
            for value in values:
                _require(runs, name, value)
            if runs.sizes.get(name, 0) < 2:
                raise UnfitStoreError(f"it must sweep model.{name} over two values or more")
        for name in self.each:
            if name not in runs.dims:
                runs = runs.assign_coords({name: setting(runs, name)}).expand_dims(name)
        runs = _without_others(runs, ["point", *self.across, *self.each])
        runs = runs.sortby([dim for dim in varied(runs) if runs[dim].dtype.kind in "if"])
        if self.search:
            _check_search(runs, goal)
        else:
            _check_seeds(runs, along=list(self.across)[:1])
        self._check_values(runs, goal.measure)
        return runs

    def _check_values(self, runs: xr.Dataset, measure: str) -> None:
        if self.history and "utility_history" not in runs:
            raise UnfitStoreError("it has no histories, which need record=history")
        if MEASURES[measure].needs_groups and (setting(runs, "groups") < 2).any():
            raise UnfitStoreError(f"{measure} needs model.groups of 2 or more in every run")
        if self.lifts and (runs.tax_end >= _duration(runs)).any():
            raise UnfitStoreError("its runs must have more steps than any model.tax_end")
        if self.costs and not (
            has_costs(runs) and (run_costs(runs).notnull() | ~runs.done).to_dataarray().all()
        ):
            raise UnfitStoreError(f"some of its runs lack costs: {', '.join(COST_LABELS)}")


def conditions(runs: xr.Dataset) -> dict[str, Any]:
    """The settings that all the runs share, where they are not the paper's."""
    shared = [name for name in PARAMETERS if name in runs.coords and not runs[name].dims]
    return {
        name: runs[name].item()
        for name in shared
        if not matching(runs[name], PARAMETERS[name].default)
    }


def check_same_city(one: xr.Dataset, other: xr.Dataset) -> None:
    """Two stores may differ in their tax and their altruists, and in nothing else."""
    ours, theirs = conditions(one), conditions(other)
    differing = [
        f"model.{name}"
        for name, parameter in PARAMETERS.items()
        if parameter.affects != TAX and ours.get(name) != theirs.get(name)
    ]
    if differing:
        raise UnfitStoreError(f"Its two stores differ in {', '.join(differing)}.")


def _duration(runs: xr.Dataset) -> int:
    shared = conditions(runs)
    return Model(steps=shared.get("steps"), move_rate=float(runs.move_rate)).duration


def _require(runs: xr.Dataset, name: str, value: Any) -> xr.Variable:
    is_at = matching(setting(runs, name), value)
    if not is_at.any():
        raise UnfitStoreError(f"it has no runs with model.{name}={typed(value)}")
    return is_at


def _without_others(runs: xr.Dataset, compared: list[str]) -> xr.Dataset:
    others = [dim for dim in varied(runs) if dim not in compared]
    if several := [f"model.{dim}" for dim in others if runs.sizes[dim] > 1]:
        raise UnfitStoreError(f"it also sweeps {' and '.join(several)}, which must have one value")
    return runs.squeeze(others)


def _check_search(runs: xr.Dataset, goal: Goal) -> None:
    wanted = {"measure": goal.measure, "target": goal.targets[0], "cost": "mean_tax_bill"}
    ended = records(runs.attrs)
    if not ended or any(ended[-1][key] != value for key, value in wanted.items()):
        settings = " ".join(f"design.{key}={value}" for key, value in wanted.items())
        raise UnfitStoreError(f"its latest finished search must have {settings}")


def _check_seeds(runs: xr.Dataset, along: list[str]) -> None:
    """A search leaves gaps within a curve. Without both ends, a target would seem out of reach."""
    seeds = runs.done.sum("seed").compute()
    for dim in along:
        seeds = seeds.isel({dim: seeds[dim].notnull().values}).isel({dim: [0, -1]})
    if seeds.min() < 2:
        fewest = seeds.isel(seeds.argmin(...))
        where = describe_values({dim: fewest[dim].item() for dim in varied(seeds)})
        raise UnfitStoreError(f"it has fewer than two finished seeds at {where}")
