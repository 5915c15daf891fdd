"""Every computed figure of the paper, and its numbers beside ours. `make paper` runs this."""

import functools
import sys
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from analysis import figures
from analysis.boundary import CAVEAT, critical_alpha
from analysis.dataset import open_store
from analysis.figures.maps import ILLUSTRATIVE, city_maps
from analysis.figures.panels import panels
from analysis.figures.phase import phase_diagrams
from analysis.figures.rules import plot_tax_function, plot_utility_function
from analysis.report import tables
from analysis.report.command import run_command
from analysis.report.comparison import ABOUT, compare
from analysis.report.page import Page, Section, new_page

EXPERIMENTS = ("phase", "evolution", "trials", "move_rate")
LEAD = (
    "The figures of Okada et al. (2022), arXiv:2210.09490, from our own simulation and under the "
    "paper's numbers. Curves are means over {seeds} seeds, with one standard deviation."
)


def write_paper(folder: Path) -> Path:
    stores = {name: open_store(folder / f"{name}.zarr") for name in EXPERIMENTS}
    phase = stores["phase"]
    with new_page(folder, "The paper, reproduced", LEAD.format(seeds=phase.sizes["seed"])) as page:
        comparison = compare(list(stores.values()))
        page.table("Beside the paper", ABOUT, comparison, comparison=comparison)
        _curves(page, **stores)
        _maps(page, stores["evolution"].isel(seed=0).compute())
        text = "Not in the paper: its static boundary is a trap of the dynamics. ρ₀ = 0.3."
        figure = panels(figures.plot_equilibrium, phase.sel(density=0.3), [])
        page.figure("equilibrium", "True equilibrium", text, figure)
        text = "Not in the paper: how seeds divide. A mark's area is its share of them."
        figure = panels(figures.plot_split, phase, ["density"], share_y=False)
        page.figure("split", "Occupied blocks", text, figure)
    return page.index


def _curves(
    page: Page, phase: xr.Dataset, evolution: xr.Dataset, trials: xr.Dataset, move_rate: xr.Dataset
) -> None:
    for name, title, plot in [
        ("fig02_utility", "Fig. 2: utility", plot_utility_function),
        ("fig03b_tax", "Fig. 3b: tax", plot_tax_function),
    ]:
        figure = Figure((4, 3), layout="constrained")
        plot(ax=figure.add_subplot())
        page.figure(name, title, "", figure)

    figure = panels(functools.partial(figures.plot_curves, x="trials"), trials, [])
    page.figure("fig05_trials", "Fig. 5: trials", "One step at ρ₀ = 0.3, ᾱ = 0, r = 1.", figure)
    figure = panels(figures.plot_curves, phase, ["density"])
    page.figure("fig06_alpha", "Fig. 6: cooperation", "The dotted line is at 0.9.", figure)
    figure = panels(functools.partial(figures.plot_curves, x="move_rate"), move_rate, [])
    page.figure("fig07_move_rate", "Fig. 7: move rate", "ρ₀ = 0.2 and ᾱ = 0.5.", figure)
    text = f"Circles mark critical α, and bars its 95% interval. {CAVEAT}"
    figure = phase_diagrams(phase, "density", ["policy"])
    table = tables.boundary_table(critical_alpha(phase))
    page.figure("fig08_phase_diagram", "Fig. 8: phase diagrams", text, figure, table)
    figure = panels(figures.plot_history, evolution.sel(alpha=[0.1, 0.5, 0.9]), [])
    page.figure("fig09_time", "Fig. 9: time", "ρ₀ = 0.3.", figure)


def _maps(page: Page, runs: xr.Dataset) -> None:
    text = f"Seed {int(runs.seed)}, at ρ₀ = 0.3. {ILLUSTRATIVE}"
    figure = city_maps(runs.sel(alpha=[0.1, 0.3, 0.5]), "policy", "alpha")
    page.figure("fig10_maps", "Fig. 10: the city at t = 40", text, figure)
    low_tax = runs.sel(alpha=0.1)
    figure = city_maps(low_tax.sel(time=[0, 5, 20, 40]), "policy", "time")
    page.figure("fig11_maps_over_time", "Fig. 11: the city over time, at ᾱ = 0.1", text, figure)
    figures.animate_cities(low_tax).save(page.folder / "policies.gif", writer="pillow", dpi=110)
    page.sections.append(Section("The two policies", text, "policies.gif", None, ["policies.gif"]))


if __name__ == "__main__":
    about = f"Draw the paper from a folder that holds the stores {', '.join(EXPERIMENTS)}."
    sys.exit(run_command("paper", about, write_paper, None))
