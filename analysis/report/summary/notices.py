"""What a reader must know so as not to misread a store's results.

A notice's first line is one sentence. Any further line is its rule, which only the report gives.
"""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.cautions import few_trials
from analysis.reading.dataset import setting
from analysis.reading.points import identifiers
from analysis.report.summary import phrases, preferences, tables
from analysis.report.summary.results import Results
from analysis.stats import policies
from analysis.stats.measures import MEASURES
from analysis.stats.outcomes import DRIFT_RULE, SEPARATE_RULE
from analysis.store.provenance import invocations, provenance
from schelling.city import nearest
from schelling.model import PARAMETERS


def for_terminal(results: Results) -> list[str]:
    """The sweep gave those on its settings before it began, so few of them are repeated."""
    return [notice.partition("\n")[0] for notice in _on_results(results)]


def for_report(results: Results) -> list[str]:
    city, notices = provenance(results.stored)["city"] or {}, []
    if city.get("residents"):
        notices.append(
            "The city's counts are given but its residents' preferences are assumed, so this is a "
            "thought experiment, and no forecast or advice."
        )
    if count := city.get("left_out"):
        verb = "was" if count == 1 else "were"
        notices.append(f"{count:,} of the table's blocks {verb} left out for having no cells.")
    return [*notices, *filter(None, [_few_trials(results)]), *_on_results(results)]


def _on_results(results: Results) -> list[str]:
    checks = [_one_seed, _separate_outcomes, _drift, _missing_outputs, _large_bill, _diluted_bill]
    notices = [*policies.notices(results.dataset), results.mixed_policies]
    return list(filter(None, [*notices, *(check(results) for check in checks)]))


def _few_trials(results: Results) -> str | None:
    """For the largest city that was run with the default number of trials."""
    runs = results.dataset
    population = runs.density * runs.block_capacity.sum("block")
    movers = xr.apply_ufunc(nearest, runs.move_rate * xr.apply_ufunc(nearest, population.compute()))
    at_default = setting(runs, "trials") == PARAMETERS["trials"].default
    at_default = at_default & setting(runs, "trials_per_cell").isnull()
    return few_trials(int(movers.where(at_default & (results.means.seeds > 0), 0).max()))


def _missing_outputs(results: Results) -> str:
    """A run of no steps has no costs or payments either, but that needs no remark."""
    means = results.means
    has_steps = (means.seeds > 0) & (setting(means, "steps") != 0)
    if "mean_tax_bill" in means and (means.mean_tax_bill.isnull() & has_steps).any():
        return (
            "Costs, payments and moves are left out for models with a run from release 1.0, which "
            "stored none with record=final."
        )
    if invocations(results.stored) and (has_steps & np.isnan(means.get("mean_paid", np.nan))).any():
        return (
            "Who pays, who receives and who has moved is left out for models with a run from "
            "before release 1.4, which did not store it."
        )
    return ""


def _one_seed(results: Results) -> str:
    if results.means.seeds.max() != 1:
        return ""
    return "No model has more than one run, so any difference may be chance: raise seeds to tell."


def _diluted_bill(results: Results) -> str:
    is_timed = "steps" in identifiers(results.stored) or setting(results.stored, "tax_end").count()
    if is_timed and results.has_costs and results.means.mean_tax_bill.max() > 0:
        return "A bill is a mean over all steps, so a longer run can seem cheaper when it is not."
    return ""


def _large_bill(results: Results) -> str:
    if not (results.has_costs and results.outcomes):
        return ""
    largest, of = preferences.largest_utility(results.dataset), ""
    if largest.isnull().any():
        largest, of = abs(results.means.utility).max(), " per resident (U/N)"
    bill = results.means.mean_tax_bill.where(results.outcomes["utility"].has_runs)
    if not (large := bill > largest).any():
        return ""
    where, worst, example = _concerned(bill.where(large), results.outcomes["utility"], results)
    return (
        f"{where}, the bill exceeds the largest utility{of}: it is {worst.severity:.3g}{example}.\n"
        "That can happen because a resident's bill counts its effect on all of its neighbours."
    )


def _separate_outcomes(results: Results) -> str:
    for measure, models in results.outcomes.items():
        if models.separate.any():
            gap = (models.high - models.low).where(models.separate)
            where, worst, example = _concerned(gap, models, results)
            ends = (
                f"{worst.high_share:.0%} of the runs end near {worst.high:z.2f} and the rest near "
                f"{worst.low:z.2f}"
            )
            said = f"{where}, mean {MEASURES[measure].short} hides two separate outcomes"
            if not example:
                return f"{said}: {ends}.\n{SEPARATE_RULE}"
            return f"{said}.\n{phrases.sentence(example.strip(), ends)} {SEPARATE_RULE}"
    return ""


def _drift(results: Results) -> str:
    for measure, models in results.outcomes.items():
        if (drifting := models.drifting == 1).any():
            where, worst, example = _concerned(abs(models.change).where(drifting), models, results)
            return (
                f"{where}, mean {MEASURES[measure].short} is still changing at the end: raise "
                f"model.steps to see more.\nIt {'rose' if worst.change > 0 else 'fell'} by "
                f"{worst.severity:.3f} in the last tenth of the steps{example}. {DRIFT_RULE}"
            )
    return ""


def _concerned(
    severity: xr.DataArray, models: xr.Dataset, results: Results
) -> tuple[str, pd.Series, str]:
    """Such as "In 3 of the 20 models", the row of the most severe, and " with no policy".

    `severity` is NaN for the models that the notice does not concern.
    """
    rows = tables.frame(models.assign(severity=severity.variable))
    count, total = rows.severity.count(), rows.has_runs.sum()
    worst = phrases.models(rows.loc[[rows.severity.idxmax()]], results.stored).iloc[0]
    if total == 1:
        return "In this model", worst, ""
    example = phrases.which(worst, phrases.circumstances(rows))
    return f"In {phrases.share_of(count, total, 'models')}", worst, f" {example}"
