"""What the policies did to mixing or, with one group, to utility: beside the start and no policy.

A case is a set of models that differ only in their policy.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.reading.points import identifiers
from analysis.report.summary import phrases, tables
from analysis.report.summary.mixing import MEASURE, short_name
from analysis.report.summary.phrases import NO_POLICY, listed, paragraph, sentence, share_of
from analysis.report.summary.results import Results
from analysis.stats.measures import MEASURES

SMALLEST = 0.01  # a smaller difference is a tie, however many seeds there are
LARGE = 0.1  # where some policy does this much, one that does less is not said to help
MAX_LISTED = 3
NOTHING = "nothing that was tried"


@dataclass(frozen=True)
class Words:
    subject: str
    good: str
    quantity: str
    improve: str
    worsen: str
    worsening: str

    def than_nothing(self, more: str) -> str:
        return f"{self.subject} {more} {self.good} than doing nothing"


MIXING = Words("the groups", "mixed", "dissimilarity", "mix", "move apart", "moving apart")
UTILITY = Words(
    "residents",
    "content",
    "mean utility",
    "grow more content",
    "grow less content",
    "growing less content",
)


def exceeds(difference: Any, errors: tuple, seeds: Any, smallest: float = SMALLEST) -> Any:
    """Whether a difference of two means is beyond chance, by Student's t at 95%."""
    from scipy.special import stdtrit  # late: it is slow to import

    margin = stdtrit(np.maximum(np.subtract(seeds, 2), 1), 0.975) * np.hypot(*errors)
    return difference > np.fmax(margin, smallest)


@dataclass
class Case:
    """Its rows have `end`, `start`, their errors, and `score`, of which more is better."""

    rows: pd.DataFrame  # the best first
    words: Words

    @property
    def best(self) -> pd.Series:
        return self.rows.iloc[0]

    @cached_property
    def free(self) -> pd.Series | None:
        """The model with no policy."""
        return next((row for _, row in self.rows[self.rows.words == NO_POLICY].iterrows()), None)

    @cached_property
    def tried(self) -> pd.DataFrame:
        return self.rows[self.rows.words != NO_POLICY]

    def lead_over(self, other: pd.Series, side: int = 1) -> pd.Series:
        """Which rows end clearly better than another, or with `side=-1` clearly worse."""
        rows, errors = self.rows, (self.rows.end_se, other.end_se)
        return exceeds(side * (rows.score - other.score), errors, rows.seeds + other.seeds)

    @cached_property
    def tied(self) -> pd.DataFrame:
        return self.rows[~self.lead_over(self.best, -1)]

    def verdict(self) -> str:
        words, tried, tied = self.words, self.tried, self.tied
        only = tried.words.iloc[0] if len(tried) == 1 else ""
        if self.best.change == -1:
            stops = f"{only} does not stop" if only else f"{NOTHING} stops"
            return f"{stops} {words.subject} from {words.worsening}"
        if self.free is not None and self.free.name in tied.index:
            if len(tied) == 1:
                return f"{only or 'every policy tried'} leaves {words.than_nothing('less')}"
            leaves = f"{only} does not leave" if only else f"{NOTHING} leaves"
            return f"{leaves} {words.than_nothing('clearly more')}"
        if only:
            return f"{only} leaves {words.than_nothing('more')}"
        if len(tied) == len(self.rows):
            more = f"{words.subject} clearly more {words.good}"
            return f"none of the policies tried leaves {more} than another"
        if len(tied) == 1:
            return f"{self.best.words} leaves {words.subject} most {words.good}"
        count = "two" if len(tied) == 2 else f"{len(tied):,} of the {len(tried):,}"
        tie = f"{count} policies tie for leaving {words.subject} most {words.good}"
        return f"{tie}: {', and '.join(tied.sort_index().words)}" if len(tied) == 2 else tie

    def numbers(self, at_best: str = " at best") -> str:
        best = self.tried.iloc[0]
        start = "" if np.isnan(best.start) else f"starts at {best.start:z.2f} and "
        end = f"ends at {best.end:z.2f}{at_best if len(self.tried) > 1 else ''}"
        free = "" if self.free is None else f", against {self.free.end:z.2f} with no policy"
        return f"their {self.words.quantity} {start}{end}{free}"

    def cheapest(self) -> str:
        """Which of the policies that tie for the best result has the lowest bill."""
        tied = self.tied
        if len(tied) < 2 or "bill" not in tied or tied.bill.isna().any():
            return ""
        if self.free is not None and self.free.name in tied.index:
            return ""
        (_, low), (_, high) = tied.sort_values("bill")[:2].iterrows()
        errors, seeds = (low.bill_se, high.bill_se), low.seeds + high.seeds
        if not exceeds(high.bill - low.bill, errors, seeds, 0.001):
            return ""
        return (
            f"Of the policies that tie for the best result, {low.words} has the lowest bill: "
            f"{low.bill:.3f}, against {high.bill:.3f} for {high.words}."
        )


def scored(results: Results) -> pd.DataFrame:
    """A row for each distinct model. `change` is 1 if it got better, −1 if worse, and else 0."""
    name = MEASURE if results.mixing else "utility"
    rows = results.mixing.rows if results.mixing else tables.with_runs(results.utility_with_start)
    if results.has_costs and not results.is_design:
        bills = ["mean_tax_bill", "mean_tax_bill_se"]
        rows = rows.join(tables.frame(results.means[bills])[bills])
    renamed = {name: "end", f"{name}_at_start": "start", "mean_tax_bill": "bill"}
    rows = rows.rename(columns=renamed | {f"{old}_se": f"{new}_se" for old, new in renamed.items()})
    rows = phrases.models(rows.dropna(subset="end"), results.stored)
    if "start" not in rows:
        rows = rows.assign(start=np.nan, start_se=np.nan)
    sign, errors = MEASURES[name].sign, (rows.end_se, rows.start_se)
    up, down = (exceeds(s * (rows.end - rows.start), errors, 2 * rows.seeds) for s in (sign, -sign))
    rows = rows.assign(score=sign * rows.end, change=up.astype(int) - down.astype(int))
    names = ["words", *phrases.circumstances(identifiers(results.stored))]
    most_seeds_first = rows.sort_values("seeds", ascending=False, kind="stable")
    return most_seeds_first.drop_duplicates(names).sort_index()


def differing(rows: pd.DataFrame, results: Results) -> list[str]:
    """The parameters that tell the cases apart, among the `scored` rows."""
    names = phrases.circumstances(identifiers(results.stored))
    return [name for name in names if rows[name].nunique(dropna=False) > 1]


def paragraphs(results: Results) -> list[str]:
    if (results.is_design and not results.mixing) or (rows := scored(results)).empty:
        return []
    words = MIXING if results.mixing else UTILITY
    names = differing(rows, results)
    ranked = rows.sort_values("score", ascending=False, kind="stable")
    if len(rows) == 1:
        each = results.mixing.utility_of_each(rows.index[0]) if results.mixing else ""
        return [_alone(rows.iloc[0], words), each]
    if not names:
        case = Case(ranked, words)
        return [f"{sentence(case.verdict())} {sentence(case.numbers())}", _besides(case)]
    return _across(ranked, names, words) or _extremes(Case(ranked, words), names)


def greatest_loss(results: Results) -> str:
    """A policy that mixes the groups can leave one of them far worse off."""
    if results.is_design or not (results.mixing and results.payments):
        return ""
    rows, seeds = results.payments.rows, tables.with_runs(results.means).seeds.min()
    losses = rows[exceeds(-rows.gain, (rows.gain_se, 0), seeds + 1, LARGE)]
    if losses.empty:
        return ""
    worst = phrases.models(losses.nsmallest(1, "gain"), results.stored).iloc[0]
    is_named = isinstance(worst.group, str)
    who = f"the group “{short_name(worst.group)}”" if is_named else f"group {worst.group}"
    where = phrases.which(worst, phrases.circumstances(identifiers(results.stored)))
    return sentence("at worst", f"{who} loses {-worst.gain:.2f} of utility {where}")


def districts(results: Results) -> str:
    """Where places matter. A search's candidates say nothing of its choice."""
    if results.is_design or "moran" not in results.means:
        return ""
    moran = tables.frame(results.means[["moran"]]).moran.dropna()
    return f"Moran's I ends {_span(moran)}." if len(moran) else ""


def _verb(change: int, words: Words) -> str:
    steady = f"grow neither clearly more nor less {words.good}"
    return f"{words.subject} {[words.worsen, steady, words.improve][change + 1]}"


def _alone(model: pd.Series, words: Words) -> str:
    if np.isnan(model.start):
        return (
            f"With {model.words}, {words.subject} end with a {words.quantity} of {model.end:z.2f}."
        )
    return (
        f"With {model.words}, {_verb(model.change, words)}: their {words.quantity} goes from "
        f"{model.start:z.2f} to {model.end:z.2f}."
    )


def _besides(case: Case) -> str:
    """How the other kinds of policy did, and the cheapest of a tie."""
    best, said = case.tried.groupby("kind", sort=False).end.first(), []
    if len(best) > 1:
        ends = listed(f"{end:z.2f} with {kind}" for kind, end in best.items())
        said.append(f"At best, the {case.words.quantity} ends at {ends}.")
    if case.free is None:
        said.append("Every model here has a policy, so none shows what happens without one.")
    return paragraph(*said, case.cheapest())


def _across(rows: pd.DataFrame, names: list[str], words: Words) -> list[str]:
    """Where each kind of policy helps, and then the cases in which one helps most."""
    rows = rows.assign(case=rows.groupby(names, dropna=False).ngroup())
    free = rows.loc[rows.words == NO_POLICY, ["case", "score", "end_se", "seeds"]]
    tried = rows[rows.words != NO_POLICY].merge(free, on="case", suffixes=("", "_free"))
    if tried.empty:
        return []
    gain, errors = tried.score - tried.score_free, (tried.end_se, tried.end_se_free)
    order = tried.case[gain.sort_values(ascending=False, kind="stable").index].unique()
    shown = order if len(order) <= MAX_LISTED else order[:1]
    top, *others = (Case(rows[rows.case == number], words) for number in shown)

    def told(case: Case) -> list[str]:
        verdict = sentence(phrases.when(case.best, names), case.verdict())
        return [f"{verdict} {sentence(case.numbers())}", _besides(case)]

    if len(order) == 1:
        return told(top)
    helps, more = exceeds(gain, errors, tried.seeds + tried.seeds_free), "more"
    if (helps & (gain > LARGE)).any():
        helps, more = helps & (gain > LARGE), "much more"
    if (rows.drop_duplicates("case").change == -1).all():
        first = f"{NOTHING} stops {words.subject} from {words.worsening}, in any case"
    elif not helps.any():
        first = f"{NOTHING} leaves {words.than_nothing('clearly more')}, in any case"
    else:
        first = _where_each_helps(tried.assign(helps=helps), names, words.than_nothing(more))
    leading = tried.case[~exceeds(gain.max() - gain, errors, tried.seeds + tried.seeds_free)]
    most = "a policy helps most"
    most = most if leading.nunique() == 1 else f"one case in which {most} is"
    where = sentence(f"{most} {phrases.when(top.best, names)}")
    return [
        f"{sentence(first)} {sentence('where a policy helps most', top.numbers(''))}",
        paragraph(where, sentence("there", top.verdict()), _besides(top)),
        *(paragraph(*told(case)) for case in others),
    ]


def _where_each_helps(tried: pd.DataFrame, names: list[str], result: str) -> str:
    """Such as "a subsidy can leave … in both cases, and a quota can do so only when …"."""
    cases = tried.sort_values("helps", ascending=False).drop_duplicates(["kind", "case"])
    clauses: list[str] = []
    for kind, own in sorted(cases.groupby("kind"), key=lambda item: -item[1].helps.mean()):
        where, model = f"in {share_of(own.helps.sum(), len(own))}", own.iloc[0]
        for name in names if not own.helps.all() else ():
            if own.helps.equals(own[name] == model[name]):
                where = f"only {phrases.when(model, [name])}"
        said = f"{kind} can {'do so' if clauses else f'leave {result}'} {where}"
        clauses.append(said if own.helps.any() else f"no {kind[2:]} that was tried does")
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))


def _span(values: pd.Series) -> str:
    low, high = f"{values.min():z.2f}", f"{values.max():z.2f}"
    return f"at {low}" if low == high else f"between {low} and {high}"


def _extremes(models: Case, names: list[str]) -> list[str]:
    """With nothing to set a policy beside."""
    rows, words = models.rows, models.words
    under = f"with {rows.words.iloc[0]}" if rows.words.nunique() == 1 else ""
    span = _span(rows.end)
    first = sentence(under, f"the {words.quantity} of {words.subject} ends {span}")
    if rows.start.notna().all():
        change = -1 if (rows.change == -1).any() else 1 if (rows.change == 1).any() else 0
        share = share_of(int((rows.change == change).sum()), len(rows))
        first = sentence(under, f"{_verb(change, words)} in {share} tried")
        first += f" Their {words.quantity} starts {_span(rows.start)} and ends {span}."
    if len(models.tied) == len(rows):
        return [first, f"No case ends clearly more {words.good} than another."]
    extremes = {"most": models.tied, "least": rows[~models.lead_over(rows.iloc[-1])]}
    said = (
        sentence(f"{words.subject} end {extreme} {words.good} {where}")
        for extreme, tied in extremes.items()
        if (where := phrases.shared(tied, names, with_policy=not under))
    )
    return [first, paragraph(*said)]
