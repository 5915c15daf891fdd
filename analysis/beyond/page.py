"""The page: the questions and their answers, then a figure and a table for each."""

import sys
from pathlib import Path

import pandas as pd
import xarray as xr

from analysis.beyond.answer import Goal
from analysis.beyond.needs import Needs, UnfitStoreError, check_same_city, conditions
from analysis.beyond.questions import EXPERIMENTS, QUESTIONS, Question
from analysis.report.page import Section, new_page
from analysis.stats.design import records
from analysis.stats.points import describe_values
from analysis.store.opening import open_store
from schelling import SettingError

LEAD = (
    "At ρ₀ = 0.3 and the paper's other settings, except those given with a question. Targets are "
    "for a mean over the seeds at the last step. Critical α is the ᾱ that first reaches the "
    "target, and “out of reach” means that none sampled does. Ranges allow for the grid as well as "
    "the seeds, and “less” or “more” means that two ranges do not overlap. To sharpen a critical "
    "α, run its experiment with boundary.search=true."
)


def write_beyond(folder: Path) -> Path:
    """Answer the questions whose stores are in the folder, and say why any of them cannot be."""
    paths = {name: folder / f"{name}.zarr" for name in EXPERIMENTS}
    stores = {name: open_store(path) for name, path in paths.items() if path.exists()}
    if not stores:
        expected = ", ".join(path.name for path in paths.values())
        raise SettingError(f"{folder} holds none of the stores {expected}. Run make beyond.")
    selected, refusals = {}, []
    for name, question in QUESTIONS.items():
        if question.needs.experiment in stores:
            try:
                selected[name] = _select(question, stores)
            except UnfitStoreError as error:
                refusals.append(f"“{question.text}” is not answered. {error}")
    if not selected:
        raise SettingError("\n".join(refusals))
    for refusal in refusals:
        print(refusal, file=sys.stderr)

    with new_page(folder, "Beyond the paper", LEAD) as page:
        page.notices += [*refusals, *_gaps(stores)]
        rows: dict[Goal, list[list[str]]] = {}
        for name, runs in selected.items():
            question, settings = QUESTIONS[name], describe_values(conditions(runs[-1]))
            answer = question.answer(*runs, question.goal)
            given = f" With {settings}." if settings else ""
            page.figure(name, question.text, answer.caption + given, answer.figure, answer.table)
            rows.setdefault(question.goal, []).append([question.text + given, *answer.by_target])
        page.sections[:0] = [_answers(goal, answers) for goal, answers in rows.items()]
    return page.index


def _select(question: Question, stores: dict[str, xr.Dataset]) -> list[xr.Dataset]:
    def select(needs: Needs) -> xr.Dataset:
        try:
            if needs.experiment not in stores:
                raise UnfitStoreError("it is not in the folder")
            return needs.select(stores[needs.experiment], question.goal)
        except UnfitStoreError as error:
            raise UnfitStoreError(f"It needs {needs.experiment}.zarr, but {error}.") from None

    runs = select(question.needs)
    if question.beside is None:
        return [runs]
    others = select(question.beside)
    check_same_city(runs, others)
    return [runs, others]


def _answers(goal: Goal, rows: list[list[str]]) -> Section:
    table = pd.DataFrame(rows, columns=["question", *map(goal.heading, goal.targets)])
    title = "The answers" if len(goal.targets) > 1 else "The search"
    return Section(f"{title}, by {goal.short}", table=table)


def _gaps(stores: dict[str, xr.Dataset]) -> list[str]:
    absent = [name for name in EXPERIMENTS if name not in stores]
    grids = {name: runs for name, runs in stores.items() if not records(runs.attrs)}
    partial = [name for name, runs in grids.items() if not runs.done.all()]
    kinds = {"Left out, for want of a store": absent, "Some runs are missing from": partial}
    return [f"{kind}: {', '.join(names)}." for kind, names in kinds.items() if names]
