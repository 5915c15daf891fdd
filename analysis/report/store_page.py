"""The report on one store: its finding, then each section that it supports."""

from collections.abc import Callable
from pathlib import Path

from analysis.reading.places import has_shapes
from analysis.report import finding
from analysis.report.page import Page, new_page
from analysis.report.sections import costs, groups, maps, phases, records, runs, searches, study
from analysis.report.sections.preferences import utility_curves
from analysis.report.sections.view import View
from analysis.report.summary import notices, wording
from analysis.report.summary.results import Results
from analysis.report.summary.terms import Glossary

Section = Callable[[Page, Results, View], None]

OTHERS: list[Section] = [
    phases.phase_diagram,
    phases.boundary_by_parameter,
    runs.by_parameter,
    runs.curves,
    phases.boundary_table,
    phases.reduction_table,
    groups.payments,
    utility_curves,
    maps.cities,
    runs.history,
    runs.densities,
    runs.split,
    runs.equilibrium,
    costs.of_the_tax,
]


def _sections(results: Results, view: View) -> list[Section]:
    """In the order shown. The first that a store supports is its main figure."""
    if results.study:
        on_a_map = [maps.cities] if has_shapes(results.stored) else []
        details = [utility_curves, groups.mixing, groups.payments, costs.compared]
        boundary = [phases.boundary_table, phases.reduction_table]
        return [study.policies, study.fit, *on_a_map, *details, *boundary]
    sections: list[Section] = [searches.cheapest, searches.sobol_indices]
    if results.mixing and results.leads_with_boundary:  # the user's own question comes first
        sections += [runs.curves, phases.boundary_table]
    if results.mixing:
        sections += [groups.ends, maps.cities, groups.mixing, groups.payments]
    if results.is_design:  # its candidates do not cross with the swept parameters: no curves
        return list(dict.fromkeys([*sections, groups.payments, utility_curves, runs.by_parameter]))
    if results.mixing:
        sections += [runs.by_parameter, runs.curves, groups.utility_by_group, runs.history]
    sections.append(costs.compared)
    if view.has_few_curves or not results.shows_boundary:
        sections += [runs.by_parameter, runs.curves]
    return list(dict.fromkeys([*sections, *OTHERS]))


def write_report(results: Results, folder: Path) -> Path:
    done, total = int(results.means.seeds.sum()), results.stored.done.size
    lead = f"{done:,} of the grid's {total:,} runs are done."
    if results.is_design:
        lead = f"{done:,} runs are done. Each candidate was run only where the search asked for it."
    elif done < total:
        lead += " The rest are unfinished or were not asked for. Each model uses the seeds it has."
    with new_page(folder, wording.title(results), lead) as page:
        page.finding, page.glossary = finding.paragraphs(results), Glossary.of(results.dataset)
        page.notices += notices.for_report(results)
        # Large arrays are read in this process, by one figure at a time, so memory stays bounded.
        page.draws_in_background = not any(array.chunks for array in results.dataset.values())
        view = View.of(results)
        for section in _sections(results, view) if done else [phases.boundary_table]:
            section(page, results, view)
        page.start_saving()
        if done:
            records.beside_the_paper(page, results)
            records.every_model(page, results)
        records.settings(page, results)
        records.provenance(page, results)
    return page.index
