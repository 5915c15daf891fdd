"""A sweep's results in a few lines of text: the finding, a table or two, and the cautions."""

import textwrap
from collections.abc import Iterator

import pandas as pd
import xarray as xr

from analysis.report import finding
from analysis.report.finding import effects, sensitivity
from analysis.report.summary import design, notices, payments, phrases, preferences, tables, wording
from analysis.report.summary.results import Results
from analysis.report.summary.study import UNITS
from analysis.report.summary.terms import Glossary
from analysis.stats.cost import COST_LABELS
from analysis.stats.design import cheapest_tax
from analysis.stats.measures import MEASURES
from analysis.store.provenance import invocations, point_numbers

MAX_ROWS, WIDTH = 40, 100

Block = tuple[str, pd.DataFrame | None, str]  # a heading, a table, and a note below it


def summarize(results: Results) -> str:
    glossary = Glossary.of(results.dataset)
    wishes = "" if results.study else preferences.in_words(results.dataset)
    found = [*finding.paragraphs(results), wishes]
    parts = [_wrapped(*found, glossary.explain(" ".join(found)))]
    for heading, table, note in _tables(results):
        shown = "" if table is None else _text(table)
        parts.append("\n".join(filter(None, [_wrapped(heading), shown, _wrapped(note)])))
    cautions = notices.for_terminal(results)
    if _is_searched(results):
        cautions[:0] = [caution.partition("\n")[0] for caution in design.cautions(results)]
    parts.append(_wrapped(*cautions, glossary.explain(" ".join([*parts, *cautions]))))
    return "\n\n".join(filter(None, parts))


def _wrapped(*paragraphs: str) -> str:
    lines = (line for text in paragraphs for line in text.splitlines())
    wrapper = textwrap.TextWrapper(WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, lines))


def _is_searched(results: Results) -> bool:
    """Whether the latest sweep was a search for the cheapest tax that ended."""
    return results.latest_search == results.settings and design.has_ended(results)


def _tables(results: Results) -> Iterator[Block]:
    if study := results.study:
        yield f"The least and the greatest result under these {study.cases}:", study.table(), UNITS
        heading = "How far the dissimilarity drifts from today's, with no policy:"
        caution = "This is a check and no calibration: the runs are a thought experiment."
        yield heading, study.fit_table().iloc[:, :3], caution
        return
    is_curve = False
    if _is_searched(results):
        best = cheapest_tax(results.stored)
        yield f"{design.heading(best)}:", design.table(best, results), ""
    elif isinstance(indices := results.sensitivity, xr.Dataset) and indices.total.count():
        yield f"{sensitivity.HEADING}:", sensitivity.table(indices), ""
        return
    elif results.means.seeds.any():
        if results.leads_with_boundary:
            yield _boundary(results)
            # Two values are a comparison more than a curve, so their means are wanted too.
            is_curve = results.crosses and results.stored.sizes[results.criterion.along] > 2
        if not is_curve:
            yield _means(results)
    if not results.payments or (table := results.payments.table(MAX_ROWS)).empty:
        return
    if is_curve:
        yield "The report says what each group pays, receives and gains.", None, ""
    elif len(table) <= MAX_ROWS / 2:
        yield "Who gains, who pays and who has moved:", table, payments.CAPTION
    elif len(tried := effects.scored(results).query("kind != ''")):
        table = results.payments.table(MAX_ROWS, int(tried.score.idxmax()))
        heading = "Who gains, who pays and who has moved, in one model. The report has the others:"
        yield heading, table, payments.CAPTION


def _boundary(results: Results) -> Block:
    """The paper's two taxes stand side by side."""
    boundary, criterion = results.boundary, results.criterion
    assert boundary is not None
    table = tables.boundary_table(boundary, MAX_ROWS + 1, results.stored)
    table = table.drop(columns=["estimate", "95% interval", "seeds"]).drop_duplicates()
    if not results.mixed_policies:
        table = table.drop(columns=list(COST_LABELS.values())[1:], errors="ignore")
    heading = f"{wording.critical_name(criterion.along)}, {wording.crossing(criterion)}:"
    table = table.rename(columns={"tax bill": "bill there"})
    return heading, _side_by_side(table), wording.how_to_sharpen(results)


def _side_by_side(table: pd.DataFrame) -> pd.DataFrame:
    names = phrases.circumstances(table.columns)
    halves = [half.reset_index(drop=True) for _, half in table.groupby("policy", sort=False)]
    is_plain = set(table.get("remark", [])) <= {"", tables.ALREADY} and "–" not in [*table.range]
    if not (names and is_plain and len(halves) == 2 and halves[0][names].equals(halves[1][names])):
        return table
    results = (half.filter(["range", "bill there"]) for half in halves)
    titled = [
        columns.rename(columns={"range": f"with {half.policy[0]}", "bill there": "its bill"})
        for half, columns in zip(halves, results, strict=True)
    ]
    return pd.concat([halves[0][names], *titled], axis=1)


def _means(results: Results) -> Block:
    rows = tables.with_runs(results.means)
    latest = invocations(results.stored)[-1]
    listed = results.is_design and latest.get("points")
    if listed:  # by a later sweep, whose user wants to see those and not the candidates
        rows = rows[rows.point.isin(point_numbers(latest))]
    main = [str(name) for name in results.runs]
    others = ["moran", *(COST_LABELS if results.mixed_policies else ["mean_tax_bill"])]
    others = [name for name in others if name in rows and rows[name].any() and name not in main]
    if len(rows) > MAX_ROWS or (results.is_design and not listed):
        extents = [
            f"{MEASURES[name].short} {tables.interval(rows[name].min(), rows[name].max())}"
            for name in [*main, *others]
        ]
        return f"Means over the seeds, in {len(rows):,} models: {'; '.join(extents)}.", None, ""
    columns = {MEASURES[name].short: tables.mean_column(rows, name) for name in main}
    columns |= {MEASURES[name].short: [*map(tables.number, rows[name])] for name in others}
    table = tables.named(rows, results.stored).assign(**columns).drop_duplicates()
    table = table.sort_values("policy", key=lambda words: words != phrases.NO_POLICY, kind="stable")
    seeds = tables.interval(rows.seeds.min(), rows.seeds.max(), ",")
    basis = "from one run" if seeds == "1" else f"as means of {seeds} runs ± standard errors"
    return f"At the end, {basis}:", table.rename(columns={"tax bill": "bill"}), ""


def _text(table: pd.DataFrame) -> str:
    """Its cells hold spaces themselves, so two set them apart."""
    cells = [table.columns, *table[:MAX_ROWS].astype(str).values]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    if len(table) > MAX_ROWS:
        lines.append("… and more rows, which are in the report's CSV file.")
    return "\n".join(lines)
