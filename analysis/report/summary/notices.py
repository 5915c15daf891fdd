"""What a reader must know so as not to misread a store's results. Each notice is one line."""

import pandas as pd
import xarray as xr

from analysis.cautions import few_trials
from analysis.reading.dataset import setting
from analysis.report.summary import preferences, tables
from analysis.report.summary.results import Results
from analysis.stats.measures import MEASURES
from analysis.stats.outcomes import DRIFT_RULE, SEPARATE_RULE
from analysis.store.provenance import provenance
from schelling.city import nearest
from schelling.model import PARAMETERS


def for_terminal(results: Results) -> list[str]:
    """Those on the results. The sweep gave those on its settings before it began."""
    notices = [results.mixed_policies, _missing_costs(results), _large_bill(results)]
    return list(filter(None, [_separate_outcomes(results), _drift(results), *notices]))


def for_report(results: Results) -> list[str]:
    city, notices = provenance(results.stored)["city"] or {}, []
    if city.get("residents"):
        notices.append(
            "These runs start from the counts in a city's table, but the residents' preferences "
            "are assumed. So the results are a thought experiment, and no forecast or advice."
        )
    if count := city.get("left_out"):
        verb = "was" if count == 1 else "were"
        notices.append(f"{count:,} of the table's blocks {verb} left out for having no cells.")
    return [*notices, *filter(None, [_few_trials(results)]), *for_terminal(results)]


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
    has_steps = (means.seeds > 0) & (setting(means, "steps") != 0)
    if "mean_tax_bill" not in means or not (means.mean_tax_bill.isnull() & has_steps).any():
        return ""
    return (
        "Costs are left out for the models that have a run from release 1.0 of this program, "
        "which stored no costs with record=final."
    )


def _large_bill(results: Results) -> str:
    if not (results.has_costs and results.outcomes):
        return ""
    largest, of = preferences.largest_utility(results.dataset), ""
    if largest.isnull().any():
        largest, of = abs(results.means.utility).max(), " per resident (U/N)"
    bill = results.means.mean_tax_bill.where(results.outcomes["utility"].has_runs)
    if not (large := bill > largest).any():
        return ""
    where, worst = _concerned(bill.where(large), results.outcomes["utility"])
    return (
        f"The tax bill exceeds the largest utility{of} {where}, the bill is {worst.severity:.3g}. "
        "That can happen because a resident's bill counts its effect on all of its neighbours."
    )


def _separate_outcomes(results: Results) -> str:
    for measure, models in results.outcomes.items():
        if models.separate.any():
            gap = (models.high - models.low).where(models.separate)
            where, worst = _concerned(gap, models)
            return (
                f"Mean {MEASURES[measure].short} hides separate outcomes {where}, "
                f"{worst.high_share:.0%} of the runs end near {worst.high:z.2f} and the rest near "
                f"{worst.low:z.2f}. {SEPARATE_RULE}"
            )
    return ""


def _drift(results: Results) -> str:
    for measure, models in results.outcomes.items():
        if (drifting := models.drifting == 1).any():
            where, worst = _concerned(abs(models.change).where(drifting), models)
            return (
                f"Mean {MEASURES[measure].short} is still drifting at the end {where}, it "
                f"{'rose' if worst.change > 0 else 'fell'} by {worst.severity:.3f} in the last "
                f"tenth of the steps. Raise model.steps to see where it goes. {DRIFT_RULE}"
            )
    return ""


def _concerned(severity: xr.DataArray, models: xr.Dataset) -> tuple[str, pd.Series]:
    """Such as "in 3 of 20 models. With ᾱ = 0.1", and the row of that model, the most severe.

    `severity` is NaN for the models that the notice does not concern.
    """
    rows = tables.frame(models.assign(severity=severity.variable))
    count, total = rows.severity.count(), rows.has_runs.sum()
    worst = rows.loc[rows.severity.idxmax()]
    if total == 1:
        return "in this model. Here", worst
    example = f"With {tables.which(worst, models)}{', for example' if count > 1 else ''}"
    return f"in {count:,} of {total:,} models. {example}", worst
