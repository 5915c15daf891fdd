"""The page that reproduces the paper: its main result first, then each of its figures."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from analysis import figures
from analysis.figures.maps import city_maps
from analysis.figures.panels import panels
from analysis.figures.phase import color_caption, phase_diagrams
from analysis.figures.style import COLORS
from analysis.reading.points import distinct
from analysis.report.finding import paragraphs
from analysis.report.page import Page, Section, new_page
from analysis.report.summary import tables
from analysis.report.summary.comparison import ABOUT, compare, papers_values
from analysis.report.summary.results import Results
from analysis.report.summary.terms import Glossary
from analysis.report.summary.wording import critical_name
from analysis.stats.boundary import CAVEAT, THRESHOLD, Criterion
from analysis.store.opening import open_store
from schelling import SettingError
from schelling.model import PARAMETERS
from schelling.policy import gaussian
from schelling.preferences import quadratic

EXPERIMENTS = ("phase", "evolution", "trials", "move_rate")
SWEPT = {"policy", "density", "alpha", "move_rate", "steps", "trials"}  # by those experiments
LEAD = (
    "These are the figures of Okada et al. (2022), arXiv:2210.09490, numbered as in the paper and "
    "drawn from our own simulation. Curves are means over {seeds} seeds, with one standard "
    "deviation."
)
DENSITY = np.linspace(0, 1, 401)
SHARPEN = "These ranges are on the paper's grid. To narrow them, run +experiment=boundary."


def _open(folder: Path, experiment: str) -> xr.Dataset:
    """Without its `boundary` settings, since the figures take the paper's threshold."""
    path = folder / f"{experiment}.zarr"
    dataset = open_store(path).drop_attrs(deep=False)
    for name in PARAMETERS.keys() - SWEPT:
        if not set(distinct(dataset, name)) <= set(papers_values(name)):
            raise SettingError(
                f"{path} has runs whose model.{name} is not the paper's, so they cannot stand for "
                f"its figures. Move it away, and run +experiment={experiment} again."
            )
    return dataset


def write_paper(folder: Path) -> Path:
    stores = {name: _open(folder, name) for name in EXPERIMENTS}
    phase, evolution = stores["phase"], stores["evolution"]
    with new_page(folder, "The paper, reproduced", LEAD.format(seeds=phase.sizes["seed"])) as page:
        _boundary(page, phase)
        _curves(page, **stores)
        page.start_saving()
        _maps(page, evolution.isel(seed=0).compute())
        draw = partial(_sketch, quadratic(DENSITY), "utility u(ρ)")
        page.figure("fig02_utility", "Fig. 2: utility", "", draw)
        draw = partial(_sketch, gaussian((DENSITY - 0.5) / 0.1), "α(ρ), at σ = 0.1")
        page.figure("fig03b_tax", "Fig. 3b: tax", "", draw)
        comparison = compare(list(stores.values()))
        page.table("Beside the paper", ABOUT, comparison, comparison=comparison)
        text = (
            "This figure is not in the paper. At ρ₀ = 0.3, the static policy's runs stay below "
            "their exact equilibrium, because the city gets trapped with too few occupied blocks."
        )
        draw = partial(panels, figures.plot_equilibrium, phase.sel(density=0.3), [])
        page.figure("equilibrium", "True equilibrium", text, draw)
        text = "This figure is not in the paper. A mark's area is its share of the seeds."
        draw = partial(panels, figures.plot_split, phase, ["density"], share_y=False)
        page.figure("split", "Occupied blocks", text, draw)
    return page.index


def _sketch(values: np.ndarray, label: str) -> Figure:
    figure = Figure((3.2, 2.2), layout="constrained")
    figure.add_subplot(xlabel="block density ρ", ylabel=label).plot(DENSITY, values, COLORS[1])
    return figure


def _boundary(page: Page, phase: xr.Dataset) -> None:
    page.finding, page.glossary = paragraphs(Results(phase)), Glossary.of(phase)
    text = f"{color_caption(Criterion())} Bars give the boundary's range, and circles its estimate."
    draw = partial(phase_diagrams, phase, "density", ["policy"])
    page.figure("fig08_phase_diagram", "Fig. 8: phase diagrams", text, draw)
    boundary = Criterion().locate(phase)
    table, csv = tables.boundary_table(boundary), tables.boundary_csv(boundary)
    page.table(critical_name("alpha"), f"{CAVEAT} {SHARPEN}", table, critical_alpha=csv)


def _curves(
    page: Page, phase: xr.Dataset, evolution: xr.Dataset, trials: xr.Dataset, move_rate: xr.Dataset
) -> None:
    draw = partial(panels, partial(figures.plot_curves, x="trials"), trials, [])
    page.figure("fig05_trials", "Fig. 5: trials", "One step at ρ₀ = 0.3, ᾱ = 0, r = 1.", draw)
    draw = partial(panels, figures.plot_curves, phase, ["density"])
    page.figure("fig06_alpha", "Fig. 6: tax level", f"The dotted line is at {THRESHOLD}.", draw)
    draw = partial(panels, partial(figures.plot_curves, x="move_rate"), move_rate, [])
    page.figure("fig07_move_rate", "Fig. 7: move rate", "ρ₀ = 0.2 and ᾱ = 0.5.", draw)
    draw = partial(panels, figures.plot_history, evolution.sel(alpha=[0.1, 0.5, 0.9]), [])
    page.figure("fig09_time", "Fig. 9: time", "ρ₀ = 0.3.", draw)


def _maps(page: Page, runs: xr.Dataset) -> None:
    text = f"Seed {int(runs.seed)}, at ρ₀ = 0.3."
    draw = partial(city_maps, runs.sel(alpha=[0.1, 0.3, 0.5]), "policy", "alpha")
    page.figure("fig10_maps", "Fig. 10: the city at t = 40", text, draw)
    low_tax = runs.sel(alpha=0.1)
    draw = partial(city_maps, low_tax.sel(time=[0, 5, 20, 40]), "policy", "time")
    page.figure("fig11_maps_over_time", "Fig. 11: the city over time, at ᾱ = 0.1", text, draw)
    figures.animate_cities(low_tax).save(page.folder / "policies.gif", writer="pillow", dpi=110)
    page.sections.append(Section("The two policies", text, "policies.gif", None, ["policies.gif"]))
