"""The page: a table of the questions and their answers, then a figure and a table for each."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from analysis.beyond import costs, size, timing, variants
from analysis.beyond.answer import TARGETS, Answer
from analysis.report.page import Section, new_page
from analysis.stats.dataset import show
from analysis.store.opening import open_store
from schelling import SettingError

# Each question, what answers it, and from which experiments. The first names the figure.
QUESTIONS: list[tuple[str, Callable[..., Answer], list[str]]] = [
    ("Cure or prevention: how late can a tax start?", timing.start, ["tax_start"]),
    ("Can the tax be lifted, and does the gain last?", timing.end, ["tax_end"]),
    ("Is a simple rule enough?", costs.simple_rule, ["simple_rule"]),
    ("Does the result hold with more blocks?", size.blocks, ["many_blocks"]),
    ("Does the result hold with larger blocks?", size.capacity, ["large_blocks"]),
    (
        "Does that trend hold at other temperatures and steps?",
        size.controls,
        ["large_blocks_controls"],
    ),
    ("Does a triangle work as well as the Gaussian? Is ½ best?", variants.shape, ["tax_shape"]),
    ("How few tax bands keep the benefit?", variants.bands, ["tax_bands"]),
    ("Does the dynamic policy still win at an equal tax bill?", costs.bill, ["tax_bill"]),
    ("Does the benefit survive unequal blocks?", variants.unequal_blocks, ["unequal_blocks"]),
    ("Does the benefit survive the tent utility?", variants.tent, ["tent"]),
    ("How do a few altruists compare with a tax?", costs.altruists, ["altruists", "tax_bill"]),
]
EXPERIMENTS = tuple(names[0] for _, _, names in QUESTIONS)
LEAD = (
    "At ρ₀ = {densities}. Each question is answered for two targets of mean final U/N. Critical α "
    "is the ᾱ that first reaches the target. Ranges allow for the grid as well as the seeds, and "
    "“less” or “more” means that two ranges do not overlap. To sharpen a critical α, run its "
    "experiment with boundary.search=true."
)


def write_beyond(folder: Path) -> Path:
    """Answer the questions whose stores are in the folder."""
    stores = _open_stores(folder)
    densities = np.unique(np.concatenate([runs.density.values.ravel() for runs in stores.values()]))
    lead = LEAD.format(densities=", ".join(map(show, densities.tolist())))
    with new_page(folder, "Beyond the paper", lead) as page:
        page.notices += _gaps(stores)
        rows = []
        for question, answer_from, names in QUESTIONS:
            if set(names) <= set(stores):
                answer = answer_from(*(stores[name] for name in names))
                page.figure(names[0], question, answer.caption, answer.figure, answer.table)
                rows.append([question, *answer.by_target])
        columns = ["question", *(f"to reach U/N = {target}" for target in TARGETS)]
        page.sections.insert(0, Section("The answers", table=pd.DataFrame(rows, columns=columns)))
    return page.index


def _open_stores(folder: Path) -> dict[str, xr.Dataset]:
    """Without their attributes, since the page has its own targets whatever a store remembers."""
    paths = {name: folder / f"{name}.zarr" for name in EXPERIMENTS}
    stores = {
        name: open_store(path).drop_attrs(deep=False)
        for name, path in paths.items()
        if path.exists()
    }
    if not stores:
        expected = ", ".join(path.name for path in paths.values())
        raise SettingError(f"{folder} holds none of the stores {expected}. Run make beyond.")
    return stores


def _gaps(stores: dict[str, xr.Dataset]) -> list[str]:
    absent = [name for name in EXPERIMENTS if name not in stores]
    partial = [name for name, runs in stores.items() if not runs.done.all()]
    kinds = {"Left out, for want of a store": absent, "Some runs are missing from": partial}
    return [f"{kind}: {', '.join(names)}." for kind, names in kinds.items() if names]
