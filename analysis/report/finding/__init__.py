"""What a store's runs found, in plain words. The terminal and the report open with the same."""

import xarray as xr

from analysis.report.finding import boundary, effects, sensitivity, study
from analysis.report.summary import design
from analysis.report.summary.results import Results


def paragraphs(results: Results) -> list[str]:
    """The first answers the question that the sweep asked, and the others add to it."""
    if not results.means.seeds.any():
        return ["No run is done yet."]
    if results.study:
        return study.paragraphs(results.study)
    indices, found = results.sensitivity, []
    if results.is_design:
        found = design.paragraphs(results)
    elif isinstance(indices, xr.Dataset) and (sentence := sensitivity.finding(indices)):
        found = [sentence]
    elif results.leads_with_boundary:
        found = boundary.paragraphs(results)
    if not found or (results.mixing and results.aim[0] != effects.MEASURE):
        found += effects.paragraphs(results)
    return list(filter(None, [*found, effects.greatest_loss(results), effects.districts(results)]))
