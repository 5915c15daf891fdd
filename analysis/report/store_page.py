"""The report on one store: its finding, then each section that it supports."""

from collections.abc import Callable
from pathlib import Path

from analysis.report.page import Page, new_page
from analysis.report.sections import costs, phases, records, runs, searches
from analysis.report.sections.view import View
from analysis.report.summary import wording
from analysis.report.summary.results import Results

# In the order shown. The first that a store supports is its main figure.
SECTIONS: list[Callable[[Page, Results, View], None]] = [
    searches.cheapest,
    searches.sobol_indices,
    costs.compared,
    phases.phase_diagram,
    phases.boundary_by_parameter,
    runs.utility_by_parameter,
    runs.curves,
    phases.boundary_table,
    phases.reduction_table,
    runs.maps,
    runs.history,
    runs.densities,
    runs.split,
    runs.equilibrium,
    costs.of_the_tax,
]
# A design's candidates do not cross with the swept parameters, so they make no curves.
DESIGN_SECTIONS = [searches.cheapest, searches.sobol_indices, runs.utility_by_parameter]


def write_report(results: Results, folder: Path) -> Path:
    done, total = int(results.means.seeds.sum()), results.stored.done.size
    lead = f"{done:,} of the grid's {total:,} runs are done."
    if results.is_design:
        lead = f"{done:,} runs are done. Each candidate was run only where the search asked for it."
    elif done < total:
        lead += " The rest are unfinished or were not asked for. Each point uses the seeds it has."
    with new_page(folder, f"Schelling city: {results.stored.attrs['name']}", lead) as page:
        page.finding = wording.finding(results)
        notices = [results.trials_notice, results.mixed_policies, results.costs_notice]
        page.notices += filter(None, notices)
        # Large arrays are read in this process, by one figure at a time, so memory stays bounded.
        page.draws_in_background = not any(array.chunks for array in results.dataset.values())
        view = View.of(results)
        sections = DESIGN_SECTIONS if results.is_design else SECTIONS
        for section in sections if done else [phases.boundary_table]:
            section(page, results, view)
        page.start_saving()
        if done:
            records.beside_the_paper(page, results)
            records.every_model(page, results)
        records.settings(page, results)
        records.provenance(page, results)
    return page.index
