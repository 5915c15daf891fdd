import pandas as pd
import pytest
import xarray as xr

from analysis.report.summary import phrases
from analysis.report.summary.terms import Glossary
from schelling.model import PARAMETERS


def model(**settings):
    return phrases.models(pd.DataFrame(index=[0]), xr.Dataset({}, settings)).iloc[0]


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"alpha": 0}, "no policy"),
        ({"tax_start": 5, "tax_end": 5, "subsidy": 1}, "no policy"),
        ({"alpha": 0, "subsidy": 6, "tax_end": 40}, "a subsidy of 6 until step 40"),
        ({"alpha": 0, "quota": 0}, "a quota of 0"),
        ({"subsidy": 3}, "an aimed tax of 0.1 plus a subsidy of 3"),
        (
            {"policy": "static", "alpha_center": 0.2, "tax_start": 4},
            "a flat tax of 0.1 from step 4",
        ),
        ({"policy": "mine.rule", "alpha_levels": 3}, "the tax mine.rule of 0.1 in 3 bands"),
        (
            {"alpha": 0, "alpha_final": 0.36, "tax_end": 14},
            "an aimed tax that rises from 0 to 0.36 and stops at step 14",
        ),
    ],
)
def test_a_policy_is_named_in_words(settings, said):
    assert model(**settings).words == said


@pytest.mark.parametrize("name", phrases.circumstances(PARAMETERS))
def test_every_other_parameter_has_words_at_its_default(name):
    said = phrases.when(model(), [name])
    assert said.startswith("when ")
    assert not set(said) & set("_=ρτλ")
    assert not {"nan", "null"} & set(said.split())


def test_a_run_lasts_the_steps_that_it_used():
    assert phrases.when(model(move_rate=0.5), ["steps"]) == "when a run lasts 8 steps"


def test_a_term_is_explained_once_and_only_the_stores_policies_are():
    glossary = Glossary.of(xr.Dataset({}, {"policy": "static"}))
    first = glossary.explain("A flat tax")
    assert "The flat tax (static)" in first
    assert "aimed" not in first
    assert glossary.explain("The tax's bill").startswith("The bill is")
    assert glossary.explain("The tax's bill") == ""
