"""The finding of a city's study, on made-up means whose answers are known."""

import pandas as pd
import pytest

from analysis.report.finding.study import paragraphs
from analysis.report.summary.study import Study

DRIFTS = {"fits": 0.02, "sorts": 0.3}


def study(**gains):
    """A subsidy mixes the city under both preferences, and renters gain so much by it."""
    rows = pd.DataFrame(
        {"case": case, "words": words, "drift": drift, "mixing": mixing, "dissimilarity": end}
        for case, drift in DRIFTS.items()
        for words, mixing, end in [("no policy", 0, 0.5 + drift), ("a subsidy", 0.4 + drift, 0.1)]
    ).assign(seeds=10, mixing_se=0.001, dissimilarity_at_start=0.5)
    gain = rows.case.map(gains).where(rows.words == "a subsidy", 0)
    by_group = rows.assign(group="renters", group_gain=gain, group_gain_se=0.001)
    return Study(rows, by_group, "preferences")


@pytest.mark.parametrize(
    ("fits", "sorts", "ending"),
    [
        (-0.7, -0.3, "with a subsidy."),
        (0, -0.7, "with a subsidy, though under a preference that does not fit the census."),
        (-0.3, -0.7, "Under the preferences that fit the census, the greatest loss is 0.30."),
    ],
)
def test_a_loss_is_doubted_only_if_no_preference_that_fits_has_one(fits, sorts, ending):
    first = paragraphs(study(fits=fits, sorts=sorts))[0]
    assert "At worst, the group “renters” loses 0.70 of utility" in first
    assert first.endswith(ending)
