"""A figure and a table for each question that the paper leaves open. `make beyond` runs this."""

import sys
from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import figures
from analysis.boundary import CAVEAT, critical_alpha
from analysis.cost import alpha_faced, tax_bill
from analysis.dataset import finished, open_store
from analysis.distributions import mean_over, spread
from analysis.figures.panels import panels
from analysis.report import tables
from analysis.report.command import run_command
from analysis.report.page import Page, new_page

BOUNDARIES = {  # experiment: its question, and the parameter that critical α is drawn against
    "tax_shape": ("Does a triangle work as well as the Gaussian? Is ½ best?", "alpha_center"),
    "tax_bands": ("How few tax bands keep the benefit?", "alpha_levels"),
    "unequal_blocks": ("Does the benefit survive unequal blocks?", "capacity_spread"),
    "tent": ("Does the benefit survive the tent utility?", "utility_full"),
}
EXPERIMENTS = (*BOUNDARIES, "tax_bill", "altruists")
LEAD = f"At ρ₀ = 0.3. Bars on critical α are 95% intervals, and others one deviation. {CAVEAT}"


def write_beyond(folder: Path) -> Path:
    stores = {name: open_store(folder / f"{name}.zarr") for name in EXPERIMENTS}
    with new_page(folder, "Beyond the paper", LEAD) as page:
        for name, (question, x) in BOUNDARIES.items():
            _boundary(page, name, question, stores[name], x)
        _bill(page, stores["tax_bill"])
        _altruists(page, stores["altruists"], stores["tax_bill"])
    return page.index


def _boundary(page: Page, name: str, question: str, dataset: xr.Dataset, x: str) -> None:
    figure = Figure((8.4, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    figures.plot_boundary(dataset, x, ax=left)
    figures.plot_curves(dataset.sel(alpha=0.1), x, ax=right).set_title("ᾱ = 0.1")
    if legend := right.get_legend():
        legend.remove()
    utility = tables.frame(spread(finished(dataset, "utility").sel(alpha=0.1)))
    table = tables.boundary_table(critical_alpha(dataset))
    table["U/N at ᾱ = 0.1 (± s.e.)"] = _with_errors(utility)
    page.figure(name, question, "", figure, table)


def _bill(page: Page, dataset: xr.Dataset) -> None:
    runs = {
        "U/N": finished(dataset, "utility"),
        "tax bill": mean_over(tax_bill(dataset), "time"),
        "α faced": mean_over(alpha_faced(dataset), "time"),
    }
    rows = {name: tables.frame(spread(own)) for name, own in runs.items()}
    table = tables.readable(rows["U/N"][["policy", "alpha"]])
    table = table.assign(**{f"{name} (± s.e.)": _with_errors(own) for name, own in rows.items()})
    question = "Does the dynamic policy still win at an equal tax bill?"
    text = "Small numbers give ᾱ. The bill and α are averaged over time and seeds."
    page.figure("tax_bill", question, text, panels(figures.plot_tax_bill, dataset, []), table)


def _altruists(page: Page, altruists: xr.Dataset, taxes: xr.Dataset) -> None:
    """A share p at α = 1 has a mean α of p, so it goes on the same axis as a tax."""
    share = finished(altruists, "utility").drop_vars(["alpha", "policy"]).rename(altruists="alpha")
    runs = [finished(taxes, "utility"), share.expand_dims(policy=["altruists, no tax"])]
    both = xr.concat([own.reset_coords(drop=True) for own in runs], "policy", join="outer")

    def plot(dataset: xr.Dataset, ax: Axes) -> Axes:
        figures.plot_curves(dataset, ax=ax).set_xlabel(
            "mean cooperation ᾱ, or share of altruists p"
        )
        return ax

    dataset = both.to_dataset()
    question = "How do a few altruists compare with a tax?"
    table = tables.boundary_table(critical_alpha(dataset))
    page.figure("altruists", question, "", panels(plot, dataset, []), table)


def _with_errors(rows: pd.DataFrame) -> list[str]:
    return [
        f"{tables.number(m)} ± {tables.number(e)}"
        for m, e in zip(rows["mean"], rows.se, strict=True)
    ]


if __name__ == "__main__":
    about = f"Answer the open questions from a folder with the stores {', '.join(EXPERIMENTS)}."
    sys.exit(run_command("beyond", about, write_beyond, None))
