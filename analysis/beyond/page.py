"""The page: the questions and their answers, then a figure and a table for each."""

import sys
from pathlib import Path

import dask
import matplotlib as mpl
import pandas as pd
import xarray as xr

from analysis.beyond.answer import Goal
from analysis.beyond.questions import EXPERIMENTS, QUESTIONS
from analysis.figures.style import LOOK
from analysis.reading.dataset import matching, setting
from analysis.reading.points import describe_values
from analysis.report.page import Section, new_page
from analysis.stats.design import records
from analysis.store.opening import open_store
from schelling import SettingError
from schelling.model import PARAMETERS

LEAD = (
    "The settings are the paper's, with ρ₀ = 0.3, except those given with a question. A target is "
    "for the mean over the seeds at the last step. The critical ᾱ is the lowest tax level that "
    "reaches the target, and “out of reach” means that no sampled level does. A range allows for "
    "the gaps between sampled levels and for chance. “Less” or “more” means that two ranges do not "
    "overlap. To narrow a range, run its experiment with boundary.search=true."
)


def write_beyond(folder: Path) -> Path:
    """Answer the questions whose stores are in the folder, and say why any of them cannot be."""
    paths = {name: folder / f"{name}.zarr" for name in EXPERIMENTS}
    stores = {name: open_store(path) for name, path in paths.items() if path.exists()}
    if not stores:
        expected = ", ".join(path.name for path in paths.values())
        raise SettingError(f"{folder} holds none of the stores {expected}. Run make beyond.")

    def store_of(name: str) -> xr.Dataset:
        if name not in stores:
            raise SettingError(f"{name}.zarr is not in the folder")
        return stores[name]

    answers, refusals = {}, []
    for name, question in QUESTIONS.items():
        if question.experiments[0] in stores:
            try:
                needed = [store_of(experiment) for experiment in question.experiments]
                with mpl.rc_context(LOOK), dask.config.set(scheduler="synchronous"):
                    answers[name] = question.answer(*needed, question.goal)
            except SettingError as lack:
                needs = " and ".join(paths[name].name for name in question.experiments)
                refusals.append(f"“{question.text}” is not answered. It needs {needs}, but {lack}.")
    if not answers:
        raise SettingError("\n".join(refusals))
    for refusal in refusals:
        print(refusal, file=sys.stderr)

    with new_page(folder, "Beyond the paper", LEAD) as page:
        page.notices += [*refusals, *_gaps(stores)]
        rows: dict[Goal, list[list[str]]] = {}
        for name, answer in answers.items():
            question = QUESTIONS[name]
            given = _changes_from_the_paper(stores[question.experiments[-1]])
            page.figure(name, question.text, answer.caption + given, answer.figure, answer.table)
            rows.setdefault(question.goal, []).append([question.text + given, *answer.by_target])
        page.sections[:0] = [_answers(goal, table) for goal, table in rows.items()]
    return page.index


def _changes_from_the_paper(store: xr.Dataset) -> str:
    changed = {
        name: store[name].item()
        for name, parameter in PARAMETERS.items()
        if setting(store, name).size == 1
        and not matching(setting(store, name), parameter.default).all()
    }
    return f" With {describe_values(changed)}." if changed else ""


def _answers(goal: Goal, rows: list[list[str]]) -> Section:
    table = pd.DataFrame(rows, columns=["question", *map(goal.heading, goal.targets)])
    return Section(f"The answers, by {goal.short}", table=table)


def _gaps(stores: dict[str, xr.Dataset]) -> list[str]:
    absent = [name for name in EXPERIMENTS if name not in stores]
    grids = {name: runs for name, runs in stores.items() if not records(runs.attrs)}
    partial = [name for name, runs in grids.items() if not runs.done.all()]
    kinds = {"These experiments have no store here": absent, "Some runs are missing from": partial}
    return [f"{kind}: {', '.join(names)}." for kind, names in kinds.items() if names]
