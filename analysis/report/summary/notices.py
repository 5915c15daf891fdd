"""What a reader must know so as not to misread a store's results. Each notice is one line."""

import numpy as np
import xarray as xr

from analysis.cautions import few_trials
from analysis.report.summary import preferences, tables
from analysis.report.summary.results import Results
from analysis.stats.dataset import setting
from analysis.store.provenance import provenance
from schelling.city import nearest
from schelling.model import PARAMETERS


def for_terminal(results: Results) -> list[str]:
    """Those on the results. The sweep gave those on its settings before it began."""
    notices = [results.mixed_policies, _missing_costs(results), _large_bill(results)]
    return list(filter(None, notices))


def for_report(results: Results) -> list[str]:
    notices = [_real_city(results), _few_trials(results)]
    return [*filter(None, notices), *for_terminal(results)]


def _real_city(results: Results) -> str:
    city = provenance(results.stored)["city"]
    if not (city and city["residents"]):
        return ""
    return (
        "These runs start from the counts in a city's table, but the residents' preferences are "
        "assumed. So the results are a thought experiment. They are no forecast, and no advice."
    )


def _few_trials(results: Results) -> str | None:
    """For the largest city that was run with the default number of trials."""
    runs = results.dataset
    population = runs.density * runs.block_capacity.sum("block")
    movers = xr.apply_ufunc(nearest, runs.move_rate * xr.apply_ufunc(nearest, population.compute()))
    at_default = setting(runs, "trials") == PARAMETERS["trials"].default
    at_default = at_default & setting(runs, "trials_per_cell").isnull()
    return few_trials(int(movers.where(at_default & (results.means.seeds > 0), 0).max()))


def _missing_costs(results: Results) -> str:
    """A run of no steps has no costs either, but that needs no remark."""
    means = results.means
    if "mean_tax_bill" not in means:
        return ""
    if not (
        means.mean_tax_bill.isnull() & (means.seeds > 0) & (setting(means, "steps") != 0)
    ).any():
        return ""
    return (
        "Costs are left out for the models that have a run from release 1.0 of this program, "
        "which stored no costs with record=final."
    )


def _large_bill(results: Results) -> str:
    if not results.has_costs:
        return ""
    bill = results.means.mean_tax_bill
    largest = np.fmax(preferences.largest_utility(results.dataset), results.means.utility.max())
    if not (large := bill > largest).any():
        return ""
    bill = bill.where(large)
    return (
        f"The tax bill exceeds the largest utility {_where(bill, results)}, where it is "
        f"{float(bill.max()):.3g}. That can happen because a resident's bill counts its effect on "
        "all of its neighbours. Use the bill only to compare one tax with another."
    )


def _where(severity: xr.DataArray, results: Results) -> str:
    """How many models a notice concerns, and the worst one. `severity` is NaN for the others."""
    rows = tables.frame(results.means[["seeds"]].assign(severity=severity.variable))
    count, total = rows.severity.count(), (rows.seeds > 0).sum()
    worst = tables.which(rows.loc[rows.severity.idxmax()], results.means)
    if total == 1:
        return "in this model"
    return (
        f"with {worst}"
        if count == 1
        else f"in {count:,} of {total:,} models, most of all with {worst}"
    )
