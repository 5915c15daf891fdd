"""Today's segregation in a real city, and what holds for its policies under every preference."""

import pandas as pd

from analysis.colors import isolated
from analysis.report.finding.effects import exceeds
from analysis.report.summary.phrases import NO_POLICY, listed, sentence, share_of
from analysis.report.summary.study import Study


def paragraphs(study: Study) -> list[str]:
    every = share_of(len(study.fits), len(study.fits), study.cases)
    holding = [*_mixing(study), *_gains(study)]
    today = f"Today the dissimilarity of the city's groups is {study.start:.2f}."
    answer = f"No conclusion about the policies holds under {every} that were assumed."
    if holding:
        answer = sentence(f"under {every} that were assumed for its residents", holding[0])
    others = [f"Also under {every}: {'; '.join(holding[1:])}."] if holding[1:] else []
    found = [[today, answer, _greatest_loss(study)], [*others, *_depends(study)], [_fit(study)]]
    return [" ".join(filter(None, sentences)) for sentences in found if sentences]


def _signs(rows: pd.DataFrame, name: str) -> pd.Series:
    """1 or −1 where a mean difference from no policy is clear, and else 0."""
    errors = rows[f"{name}_se"], 0
    up, down = (exceeds(side * rows[name], errors, rows.seeds + 1) for side in (1, -1))
    return up.astype(int) - down.astype(int)


def _always(rows: pd.DataFrame, holds: pd.Series) -> list[str]:
    """The policies for which it holds in every one of these rows."""
    always = holds.groupby(rows.words.to_numpy(), sort=False).all()
    return [str(words) for words in always.index[always] if words != NO_POLICY]


def _mixing(study: Study) -> list[str]:
    rows, signs = study.rows, _signs(study.rows, "mixing")
    curing = _always(rows, (signs == 1) & (rows.dissimilarity.round(2) < round(study.start, 2)))
    slowing = [words for words in _always(rows, signs == 1) if words not in curing]
    verdicts = {
        "leaves the groups more mixed than today, and than with no policy": curing,
        "leaves the groups more mixed than with no policy, but not always than today": slowing,
        "leaves the groups further apart than with no policy": _always(rows, signs == -1),
        "makes no clear difference to mixing": _always(rows, signs == 0),
    }
    return [f"{listed(words, 'or')} {verdict}" for verdict, words in verdicts.items() if words]


def _gains(study: Study) -> list[str]:
    rows, said = study.by_group, []
    signs = _signs(rows, "group_gain")
    if harmless := _always(rows, signs >= 0):
        said.append(f"no group clearly loses utility with {listed(harmless, 'or')}")
    for name, own in rows.groupby("group", sort=False):
        for side, verb in {-1: "loses", 1: "gains"}.items():
            if policies := _always(own, signs[own.index] == side):
                said.append(
                    f"the group “{isolated(name)}” {verb} utility with {listed(policies, 'or')}"
                )
    return said


def _depends(study: Study) -> list[str]:
    """What holds only in some of the cases."""
    rows, signs, said = study.rows, _signs(study.rows, "mixing"), []
    for words in study.policies:
        if (own := signs[rows.words == words]).nunique() > 1:
            helps, harms = (int((own == side).sum()) for side in (1, -1))
            share = share_of(helps, len(own), study.cases)
            harm = f"and further apart under {harms}" if harms else ""
            said.append(sentence(f"{words} leaves the groups more mixed under {share}", harm))
    return said


def _greatest_loss(study: Study) -> str:
    losses = study.by_group[_signs(study.by_group, "group_gain") == -1]
    if losses.empty:
        return ""
    worst = losses.iloc[losses.group_gain.argmin()]
    loss = f"loses {-worst.group_gain:.2f} of utility with {worst.words}"
    said = f"at worst, the group “{isolated(worst.group)}” {loss}"
    if study.fits[worst.case]:
        return sentence(said)
    fitting = losses.group_gain[losses.case.map(study.fits)]
    if fitting.empty:
        return sentence(said, "though under a preference that does not fit the census")
    among = f"under the {study.cases} that fit the census"
    return f"{sentence(said)} {sentence(among, f'the greatest loss is {-fitting.min():.2f}')}"


def _fit(study: Study) -> str:
    fitting, total = int(study.fits.sum()), len(study.fits)
    share = share_of(fitting, total, study.cases)
    advice = "so give those more weight" if fitting > 1 else "so give that one more weight"
    return sentence(
        f"with no policy, the city stays near its census under {share}",
        "" if fitting == total else advice if fitting else "so none may describe its residents",
    )
