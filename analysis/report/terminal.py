"""A sweep's results in a few lines of text."""

import pandas as pd
import xarray as xr

from analysis.report.summary import design, sensitivity, tables, wording
from analysis.report.summary.results import Results
from analysis.stats.cost import COST_LABELS
from analysis.stats.design import cheapest_tax
from analysis.store.files import from_runs
from analysis.store.opening import invocations

MAX_ROWS = 40


def summarize(results: Results) -> str:
    """The boundary if there is one, and otherwise U/N. Either comes with the three costs."""
    if results.latest_search == results.settings and design.has_ended(results):
        best = cheapest_tax(results.stored)
        lines = [f"{design.heading(best)}:", _text(design.table(best))]
        lines += [design.left_out(best), design.HORIZON]
    elif isinstance(indices := results.sensitivity, xr.Dataset) and indices.total.count():
        lines = [f"{sensitivity.HEADING}:", _text(sensitivity.table(indices))]
    else:
        lines = _boundary(results) if results.boundary is not None else []
        if results.means.seeds.any() and not results.crosses:
            lines += _means(results)
    return "\n".join(filter(None, [*lines, results.mixed_policies, results.costs_notice]))


def _boundary(results: Results) -> list[str]:
    boundary, criterion = results.boundary, results.criterion
    assert boundary is not None
    table = tables.boundary_table(boundary, MAX_ROWS + 1)
    if results.has_costs and results.crosses:
        table = table.join(tables.costs_at_crossing(boundary, results.means))
    return [
        f"{wording.critical_name(criterion.along)}, {wording.crossing(criterion)}:",
        _text(table.rename(columns={"95% interval": "seeds' 95% interval"})),
        "The range allows for the grid and the seeds. " * results.crosses
        + wording.how_to_sharpen(results),
    ]


def _means(results: Results) -> list[str]:
    rows = tables.frame(results.means)
    rows = rows[rows.seeds > 0]
    listed = invocations(results.stored)[-1].get("points") if results.is_design else None
    if listed:  # by a later sweep, whose user wants to see those and not the candidates
        rows = rows[rows.point.isin(from_runs(listed["rows"]))]
    if len(rows) <= MAX_ROWS and (listed or not results.is_design):
        return ["Means over the seeds, ± their standard errors:", _text(tables.means_table(rows))]
    spans = [
        f"{label} {tables.interval(rows[name].min(), rows[name].max())}"
        for name, label in ({"utility": "U/N"} | COST_LABELS).items()
        if name in rows and rows[name].count()
    ]
    return [f"Means over the seeds, in {len(rows):,} cases: {'; '.join(spans)}."]


def _text(table: pd.DataFrame) -> str:
    table = table[sorted(table.columns, key=lambda name: name == "remark")]
    shown = table[:MAX_ROWS]  # its cells hold spaces themselves, so one more sets them apart
    widths = [max(len(str(cell)) for cell in (name, *shown[name])) + 1 for name in shown]
    text = shown.to_string(index=False, col_space=widths)
    return text + "\n… and more, which the report's CSV file holds." * (len(table) > MAX_ROWS)
