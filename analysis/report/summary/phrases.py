"""A model's policy and its other settings, in words that need no glossary."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from analysis.colors import isolated
from analysis.reading.dataset import setting
from analysis.reading.points import brief
from analysis.stats.measures import MEASURES
from analysis.store.provenance import provenance
from schelling.model import PARAMETERS, TAX, Model, affecting

Settings = Mapping[Any, Any]  # of one model, as `models` gives them

POLICY = affecting(TAX)
NO_POLICY = "no policy"
MAX_CLAUSES = 3
ANY = math.inf  # in place of a setting's value, so that the words leave the value out
TAXES = {
    "static": "a flat tax",
    "dynamic": "an aimed tax",
    "triangle": "a triangular tax",
    "threshold": "a threshold tax",
}
NOUNS = {
    "trials": "number of trials",
    "steps": "length of the run",
    "blocks": "number of blocks",
    "capacity": "size of a block",
    "groups": "number of groups",
    "alpha_levels": "number of tax bands",
    "alpha_average": "way of averaging the tax",
    "utility_of": "thing that residents look at",
    "utility_shape": "shape of utility",
    "wanted": "mix that residents want",
    "first_wanted": "mix that the first group wants",
    "trials_per_cell": "number of trials for each cell",
}
CLAUSES = {
    "density": "the city is {percent} full",
    "start_density": "blocks start {percent} full",
    "vacancy": "{percent} of cells are vacant",
    "group_share": "the first group is {percent} of the city",
    "altruists": "{percent} of residents are altruists",
    "turnover": "{percent} of movers must leave home",
    "wanted": "residents want {wish}",
    "first_wanted": "the first group wants {wish}",
    "steps": "a run lasts {value} steps",
    "capacity": "a block has {value} cells",
    "utility_of": "residents look at their group's {value}",
    "utility_shape": "utility has the {value} shape",
}
CLAUSES_AT_ZERO = {
    "moving_cost": "moving is free",
    "turnover": "nobody has to move",
    "nearby": "residents look only at their own block",
}
# The good and the bad side of a measure's threshold.
OUTCOMES = {
    "utility": ("residents end content", "residents end discontented"),
    "worst_group_utility": ("every group ends content", "some group ends discontented"),
    "group_dissimilarity": ("the groups end mixed", "the groups end segregated"),
    "theil": ("the groups end mixed", "the groups end segregated"),
}
# What a null stands for, in a table.
WHEN_NULL = {
    "alpha_levels": "unlimited",
    "alpha_final": "unchanged",
    "tax_end": "never",
    "group_share": "equal",
    "first_wanted": "like the others'",
    "first_liking": "like the others'",
    "start_density": "random",
    "vacancy": "as given",
    "trials_per_cell": "not set",
    "quota": "none",
    "city": "invented",
}


def models(rows: pd.DataFrame, data: xr.Dataset, without: str | None = None) -> pd.DataFrame:
    """These rows of a `tables.frame`, with every parameter and the number of steps that were run.

    `words` is each one's `policy`, `kind` is such as "a tax plus a quota", and `tax` names its tax.
    The words give no value for the parameter `without`.
    """
    fixed = {name: setting(data, name).values.flat[0] for name in PARAMETERS if name not in rows}
    rows = pd.concat([rows, pd.DataFrame(fixed, rows.index)], axis=1)
    rates = set(rows.move_rate[rows.steps.isna()])
    usual = {rate: Model(move_rate=rate).duration for rate in rates}
    own = provenance(data)["functions"]
    taxes = {name: words for name, words in TAXES.items() if f"policy={name}" not in own}
    rows = rows.assign(
        steps=rows.steps.fillna(rows.move_rate.map(usual)),
        tax=rows.policy.map(lambda name: taxes.get(name) or f"the tax {isolated(name)}"),
    ).assign(**{without: ANY} if without else {})
    which = rows.groupby(list(POLICY), dropna=False, sort=False).ngroup()
    policies = rows.loc[~which.duplicated(), [*POLICY, "tax"]].to_dict("records")
    kinds = [" plus ".join(f"a {lever}" for lever in levers(model)) for model in policies]
    words = dict(enumerate(map(policy, policies)))
    return rows.assign(words=which.map(words), kind=which.map(dict(enumerate(kinds))))


def circumstances(names: Iterable[str]) -> list[str]:
    """Those that are parameters, but no policy's."""
    return [name for name in names if name in PARAMETERS and name not in POLICY]


def levers(model: Settings) -> dict[str, str]:
    """Its "tax", "subsidy" and "quota" in words, if it has them."""
    if model["tax_end"] <= model["tax_start"] != ANY:
        return {}
    words = {
        "tax": (model["alpha"] or model["alpha_final"] > 0) and _tax(model),
        "subsidy": model["subsidy"] and _given("a subsidy", "of {}", model["subsidy"]),
        "quota": pd.notna(model["quota"]) and _given("a quota", "of {}", model["quota"]),
    }
    return {lever: text for lever, text in words.items() if text}


def policy(model: Settings) -> str:
    """Such as "no policy", "a flat tax of 0.1" or "a subsidy of 6 until step 40"."""
    if not (words := " plus ".join(levers(model).values())):
        return NO_POLICY
    if model["tax_start"]:
        words = _given(words, "from step {}", model["tax_start"])
    ending = "and stops at step {}" if " that " in words else "until step {}"
    return _given(words, ending, model["tax_end"])


def _tax(model: Settings) -> str:
    words, first, last = model["tax"], model["alpha"], model["alpha_final"]
    if pd.isna(last) or first == last or ANY in (first, last):
        words = _given(words, "of {}", first)
    else:
        words += (
            f" that {'rises' if last > first else 'falls'} from {brief(first)} to {brief(last)}"
        )
    if model["policy"] != "static":
        for name, detail in [
            ("alpha_center", "centred on {}"),
            ("alpha_levels", "in {} bands"),
            ("alpha_average", "averaged over {}"),
        ]:
            if model[name] != PARAMETERS[name].default:
                words = _given(words, detail, model[name])
    return words


def _given(words: str, detail: str, value: Any) -> str:
    return words if pd.isna(value) or value == ANY else f"{words} {detail.format(brief(value))}"


def noun(name: str) -> str:
    """What a parameter is called, without its symbol."""
    return NOUNS.get(name) or re.sub(r" \S{1,2}$", "", PARAMETERS[name].label)


def amount(name: str, value: str) -> str:
    """The numbers in this text become percentages, if the parameter is told as one."""
    if not re.search("percent|wish", CLAUSES.get(name, "")):
        return isolated(value)
    return re.sub(r"\d+(\.\d+)?(e-\d+)?", lambda number: f"{100 * float(number[0]):.4g}%", value)


def clause(name: str, value: str, model: Settings) -> str:
    """Such as "the city is 30% to 40% full", for the value "0.3 to 0.4"."""
    percent = amount(name, value)
    wish = f"a block that is {percent} full"
    if model["groups"] > 1:
        wish = f"{percent} of their block to be their own group"
    template = CLAUSES.get(name, "the {noun} is {value}")
    if value == "1":
        template = template.replace("} steps", "} step").replace("} cells", "} cell")
    return template.format(noun=noun(name), value=isolated(value), percent=percent, wish=wish)


def when(model: Settings, names: Iterable[str]) -> str:
    """Such as "when the city is 30% full and moving is free". It is empty with no names."""

    def one(name: str) -> str:
        if pd.isna(model[name]):
            return f"the {noun(name)} is {WHEN_NULL[name]}"
        if model[name] == 0 and name in CLAUSES_AT_ZERO:
            return CLAUSES_AT_ZERO[name]
        if name == "turnover" and (share := model[name] * model["move_rate"]) != ANY:
            return f"{100 * share:.4g}% of residents must move in each step"
        return clause(name, brief(model[name]), model)

    clauses = listed(map(one, names))
    return clauses and f"when {clauses}"


def which(model: Settings, names: Iterable[str]) -> str:
    """Such as "with no policy when the city is 30% full"."""
    return f"with {policy(model)} {when(model, names)}".rstrip()


def shared(tied: pd.DataFrame, names: list[str], with_policy: bool) -> str:
    """What models that tie have in common, so that none of them is named as the winner."""
    common = [name for name in names if tied[name].nunique(dropna=False) == 1]
    named = which if with_policy and tied.words.nunique() == 1 else when
    return named(tied.iloc[0], common) if len(common) <= MAX_CLAUSES else ""


def outcome(measure: str, threshold: float, is_good: bool = True) -> str:
    """Such as "residents end content"."""
    words = OUTCOMES.get(measure)
    return words[not is_good] if words else passes(measure, threshold, is_good)


def keeps(measure: str, threshold: float) -> str:
    """Such as "keeps residents content"."""
    words = outcome(measure, threshold)
    return f"keeps {re.sub(' ends? ', ' ', words)}"


def passes(measure: str, threshold: float, is_good: bool = True) -> str:
    """Such as "mean utility ends above 0.9"."""
    side = "above" if (MEASURES[measure].sign > 0) == is_good else "below"
    name = "mean utility" if measure == "utility" else MEASURES[measure].label
    if measure != "utility" and name[0].islower():  # unlike Moran's I and Theil's H
        name = f"the {name}"
    return f"{name} ends {side} {threshold:g}"


def meaning(measure: str, threshold: float, is_good: bool = True) -> str:
    """A sentence that defines the `outcome`, unless that is its own definition."""
    word = outcome(measure, threshold, is_good).split()[-1]
    said = f"Here “{word}” means that {passes(measure, threshold, is_good)}."
    return said if measure in OUTCOMES else ""


def listed(items: Iterable[str], last: str = "and") -> str:
    *others, final = [*items] or [""]
    return f"{', '.join(others)} {last} {final}" if others else final


def sentence(*parts: str) -> str:
    """The parts that are not empty, with commas between them, a capital and a full stop."""
    text = ", ".join(filter(None, parts))
    return f"{text[0].upper()}{text[1:]}."


def paragraph(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def share_of(count: int, total: int, things: str = "cases") -> str:
    """Such as "both cases", "none of the 3 cases" or "2 of the 3 cases"."""
    if total == 1:
        return f"the one {things[:-1]}" if count else f"no {things[:-1]}"
    if count == total:
        return f"both {things}" if total == 2 else f"all {total:,} {things}"
    return f"{f'{count:,}' if count else 'none'} of the {total:,} {things}"
