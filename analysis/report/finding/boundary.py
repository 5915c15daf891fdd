"""Where the outcome changes along a parameter, and what the policy costs where it works."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd

from analysis.reading.points import identifiers
from analysis.report.summary import phrases, tables
from analysis.report.summary.phrases import Settings, paragraph, sentence
from analysis.report.summary.ranges import Range
from analysis.report.summary.results import Results, improves
from analysis.stats.boundary import Criterion
from schelling.model import PARAMETERS

MAX_LISTED = 3
FRACTIONS = {
    "a tenth": 1 / 10,
    "a fifth": 1 / 5,
    "a quarter": 1 / 4,
    "a third": 1 / 3,
    "half": 1 / 2,
    "two thirds": 2 / 3,
    "three quarters": 3 / 4,
}
SAME_BILL = 0.9  # a bill that is more than this share of another is no real saving


def paragraphs(results: Results) -> list[str]:
    assert results.boundary is not None
    criterion, names = results.criterion, phrases.circumstances(identifiers(results.boundary))
    rows = phrases.models(tables.with_runs(results.boundary), results.stored, criterion.along)
    if rows.empty:
        return []
    meaning = phrases.meaning(criterion.measure, criterion.threshold, improves(criterion))
    if aimed := _aimed_against_flat(rows, names, criterion):
        return [aimed[0], paragraph(meaning if criterion != Criterion() else "", aimed[1])]
    rows = rows.drop_duplicates(["words", *names])
    if len(rows) > MAX_LISTED:
        first, rest = _many(rows, names, criterion)
        return [first, paragraph(meaning, rest)]
    curves = sorted(rows.to_dict("records"), key=lambda row: row["words"] != phrases.NO_POLICY)
    said = [_one(curve, curves[:place], names, criterion) for place, curve in enumerate(curves)]
    bills = [_bill(curve, names, criterion) for curve in curves]
    return [paragraph(*said), paragraph(meaning, *bills)]


def _sides(criterion: Criterion) -> list[str]:
    """The outcomes past the boundary and before it."""
    sides = improves(criterion), not improves(criterion)
    return [phrases.outcome(criterion.measure, criterion.threshold, side) for side in sides]


def _crosses(curve: Settings) -> bool:
    return curve["bracket_high"] > curve["bracket_low"]


def _range(curve: Settings) -> Range:
    return Range(curve["range_low"], curve["range_high"])


def _amount(along: str, extent: Range, model: Settings) -> str:
    return phrases.clause(along, _between(extent), model)


def _between(extent: Range) -> str:
    """To want "at most 30%" would be another wish."""
    words = str(extent).replace("unbounded", "an uncertain amount")
    return words.replace("at most", "somewhere below").replace("at least", "somewhere above")


def _one(curve: Settings, earlier: list, names: list[str], criterion: Criterion) -> str:
    along, (past, before) = criterion.along, _sides(criterion)
    if _crosses(curve):
        said = f"{past} once {_amount(along, _range(curve), curve)}"
        if first := next(filter(_crosses, earlier), None):
            said = f"that takes {phrases.amount(along, _between(_range(curve)))}"
            if _range(curve).versus(_range(first)) == "no clear difference":
                said += ", which is not clearly different from the first"
    elif curve["status"] == "never crosses":
        said = f"{before} at every value tried for the {phrases.noun(along)}"
    else:
        said = f"{past} even {phrases.when({**curve, along: curve['first_sampled']}, [along])}"
    back = "though not at every higher value" if curve["status"] == "crosses back" else ""
    is_told = curve["words"] == f"a {along}" and not names  # as by "once the subsidy is 3"
    return sentence("" if is_told else phrases.which(curve, names), said, back)


def _bill(curve: Settings, names: list[str], criterion: Criterion) -> str:
    if not (_crosses(curve) and curve.get("works_mean_tax_bill", 0) > 0):
        return ""
    works = {**curve, criterion.along: curve["works_at"]}
    where = phrases.when(works, phrases.circumstances([*names, criterion.along]))
    verb = "works" if improves(criterion) else "still works"
    bill = tables.number(curve["works_mean_tax_bill"])
    return sentence(f"{phrases.policy(works)} {verb} {where}".rstrip(), f"for a bill of {bill}")


def _many(rows: pd.DataFrame, names: list[str], criterion: Criterion) -> tuple[str, str]:
    """The span of the curves that cross, and then what the others do."""
    along, (past, before) = criterion.along, _sides(criterion)
    crossed, never = rows[_crosses(rows)], int((rows.status == "never crosses").sum())
    already, noun = len(rows) - len(crossed) - never, phrases.noun(along)
    others = [
        sentence(f"in {phrases.share_of(count, len(rows))}", words)
        for count, words in [
            (already, f"{past} even at the lowest value tried for the {noun}"),
            (never, f"{before} at every value tried for the {noun}"),
        ]
        if count
    ]
    if crossed.empty:
        return " ".join(others), ""
    span = Range(crossed.range_low.min(), crossed.range_high.max())
    share = phrases.share_of(len(crossed), len(rows))
    said = [sentence(f"in {share} tried", f"{past} once {_amount(along, span, crossed.iloc[0])}")]
    # "Soonest" would be false beside a case that starts past the boundary, and likewise "latest".
    if (lowest := crossed.range_high.min()) <= (highest := crossed.range_low.max()):
        extremes = {} if already else {"soonest": crossed.range_low < lowest}
        extremes |= {} if never else {"latest": crossed.range_high > highest}
        wheres = {
            extreme: phrases.shared(crossed[ties], names, crossed.words.nunique() > 1)
            for extreme, ties in extremes.items()
        }
        if told := [f"{extreme} {where}" for extreme, where in wheres.items() if where]:
            said.append(f"That happens {', and '.join(told)}.")
    return paragraph(*said), paragraph(*others)


def _aimed_against_flat(rows: pd.DataFrame, names: list[str], criterion: Criterion) -> list[str]:
    """The paper's question, in the paper's city if that is here, or else in the middle case."""
    flat, aimed = (rows[rows.words == phrases.TAXES[name]] for name in ("static", "dynamic"))
    if not criterion.has_reduction or not len(flat) == len(aimed) == len(rows) / 2:
        return []
    if not flat[names].set_axis(aimed.index).equals(aimed[names]):
        return []
    both = zip(flat.to_dict("records"), aimed.to_dict("records"), strict=True)
    pairs = [pair for pair in both if pair[0]["value"] != 0]  # the others need no tax
    crossed = [pair for pair in pairs if all(map(_crosses, pair))]
    if not crossed:
        return []
    crossed.sort(key=lambda pair: pair[1]["value"] / pair[0]["value"])
    papers = (pair for pair in crossed if all(pair[0][n] == PARAMETERS[n].default for n in names))
    main = next(papers, crossed[len(crossed) // 2])
    return [_levels(*main, names, criterion), _costs(main, pairs, names)]


def _levels(flat: Settings, aimed: Settings, names: list[str], criterion: Criterion) -> str:
    tax = "a tax aimed at half-full blocks" if aimed["groups"] == 1 else "an aimed tax"
    keeps = phrases.keeps(criterion.measure, criterion.threshold)
    verdict, ratio = _range(aimed).versus(_range(flat)), aimed["value"] / flat["value"]
    level = {"less": "a lower level than", "more": "a higher level than"}
    words = level.get(verdict, "no clearly lower level than")
    numbers = f"{_range(aimed)} against {_range(flat)}"
    fraction = min(FRACTIONS, key=lambda name: abs(math.log(FRACTIONS[name] / ratio)))
    is_sharp = flat["bracket_low"] >= flat["bracket_high"] * 2 / 3
    if verdict == "less" and is_sharp and math.isclose(FRACTIONS[fraction], ratio, rel_tol=0.2):
        words = f"about {fraction} of the level of"
        numbers = f"{aimed['value']:.2g} against {flat['value']:.2g}"
    return sentence(phrases.when(flat, names), f"{tax} {keeps} at {words} a flat tax ({numbers})")


def _costs(main: tuple, pairs: list[tuple], names: list[str]) -> str:
    """How often the aimed tax's level is lower, and whether its bill is lower too."""

    def bills(pair: tuple) -> list[float]:
        return [curve.get("works_mean_tax_bill", np.nan) for curve in reversed(pair)]

    def against(pair: tuple) -> str:
        numbers = " against ".join(map(tables.number, bills(pair)))
        return paragraph(numbers, phrases.when(pair[0], names))

    def is_lower(pair: tuple) -> bool:
        flat, aimed = (Range.of(SimpleNamespace(**curve)) for curve in pair)
        return aimed.is_below(flat)

    lower = list(filter(is_lower, pairs))
    dear = [pair for pair in lower if bills(pair)[0] > SAME_BILL * bills(pair)[1] > 0]
    levels = ""
    if len(pairs) > 1 or dear:
        share = f" in {phrases.share_of(len(lower), len(pairs))} that need a tax" if names else ""
        but = "but it need not cost less" if dear else ""
        levels = sentence(f"the aimed tax's level is lower{share}", but)
    if not np.isfinite(bills(main)).all():
        return levels
    dearest = max(dear, key=lambda pair: bills(pair)[0] / bills(pair)[1], default=main)
    examples = ", and ".join(map(against, [main] if dearest is main else [main, dearest]))
    whose = "Its" if levels else "The aimed tax's"
    return paragraph(levels, f"{whose} bill is {examples}.")
