"""A sweep's results in a few lines of text."""

import pandas as pd
import xarray as xr

from analysis.report.summary import design, notices, preferences, sensitivity, tables, wording
from analysis.report.summary.results import Results
from analysis.stats.boundary import Criterion
from analysis.stats.design import cheapest_tax
from analysis.stats.measures import MEASURES
from analysis.store.provenance import invocations, point_numbers

MAX_ROWS = 40
QUOTE = "Quote the range: it allows for both the seeds and the gaps between the sampled values."


def summarize(results: Results) -> str:
    """The boundary if there is one, and otherwise the means. Either comes with the three costs."""
    wishes = preferences.in_words(results.dataset)
    mixing = results.mixing.finding() if results.mixing else ""
    if results.latest_search == results.settings and design.has_ended(results):
        best = cheapest_tax(results.stored)
        lines = [f"{design.heading(best)}:", _text(design.table(best))]
        lines += [design.left_out(best), design.horizon(best)]
        lines.append(tables.BILL_NOTE if best.attrs["cost"] == "mean_tax_bill" else "")
        paragraphs = [lines, [wishes], [mixing]]
    elif isinstance(indices := results.sensitivity, xr.Dataset) and indices.total.count():
        table = _text(sensitivity.table(indices))
        paragraphs = [[wishes], [mixing], [f"{sensitivity.HEADING}:", table]]
    else:
        paragraphs = [[wishes], *_sweep(results, mixing)]
    paragraphs.append(notices.for_terminal(results))
    texts = ("\n".join(filter(None, lines)) for lines in paragraphs)
    return "\n\n".join(filter(None, texts))


def _sweep(results: Results, mixing: str) -> list[list[str]]:
    boundary, criterion = results.boundary, results.criterion
    paragraphs = [] if results.is_design else [[mixing]]
    if boundary is not None:
        if results.crosses and criterion != Criterion():  # the user's own question comes first
            paragraphs.insert(0, [wording.boundary_finding(boundary, criterion)])
        paragraphs.append(_boundary(results))
    # Two values are a comparison more than a curve, so their means are wanted too.
    is_curve = results.crosses and results.stored.sizes[criterion.along] > 2
    if results.means.seeds.any() and not is_curve:
        paragraphs.append(_means(results))
    if results.has_costs:
        paragraphs[-1].append(tables.BILL_NOTE)
    return paragraphs


def _boundary(results: Results) -> list[str]:
    boundary, criterion = results.boundary, results.criterion
    assert boundary is not None
    table = tables.boundary_table(boundary, MAX_ROWS + 1)
    advice = wording.how_to_sharpen(results)
    return [
        f"{wording.critical_name(criterion.along)}, {wording.crossing(criterion)}:",
        _text(table.rename(columns={"95% interval": "seeds' 95% interval"})),
        f"{QUOTE} {advice}".rstrip() if results.crosses else advice,
    ]


def _means(results: Results) -> list[str]:
    rows = tables.with_runs(results.means)
    latest = invocations(results.stored)[-1]
    listed = results.is_design and latest.get("points")
    if listed:  # by a later sweep, whose user wants to see those and not the candidates
        rows = rows[rows.point.isin(point_numbers(latest))]
    if len(rows) <= MAX_ROWS and (listed or not results.is_design):
        return ["Means over the seeds, ± their standard errors:", _text(tables.means_table(rows))]
    extents = [
        f"{MEASURES[name].short} {tables.interval(rows[name].min(), rows[name].max())}"
        for name in tables.measures_in(rows)
    ]
    return [f"Means over the seeds, in {len(rows):,} models: {'; '.join(extents)}."]


def _text(table: pd.DataFrame) -> str:
    table = table[sorted(table.columns, key=lambda name: name == "remark")]
    shown = table[:MAX_ROWS]  # its cells hold spaces themselves, so one more sets them apart
    widths = [max(len(str(cell)) for cell in (name, *shown[name])) + 1 for name in shown]
    text = shown.to_string(index=False, col_space=widths)
    if len(table) > MAX_ROWS:
        text += "\n… and more rows, which are in the report's CSV file."
    return text
