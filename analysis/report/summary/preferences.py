"""What a store's residents want, in words."""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.colors import isolated
from analysis.reading.dataset import built_in_shapes, setting
from analysis.reading.pairs import largest_in_table
from analysis.reading.points import brief
from analysis.store.provenance import provenance
from schelling.model import UTILITY, affecting
from schelling.preferences import Preferences

SHAPES = {
    "step": "has utility 1 if {x} is at least {w}, and 0 otherwise",
    "quadratic": "is happiest when {x} is {w}, and its utility falls like a parabola on both sides",
    "tent": "is happiest when {x} is {w}. Its utility falls in straight lines, to 0 where that "
    "is 0 and to {m} where that is 1",
}
LOOKS_AT = {"density": "density in its block", "share": "share of the block's residents"}


def distinct_models(dataset: xr.Dataset, among: xr.DataArray | bool = True) -> list[dict]:
    """The settings of each set of preferences and number of groups, with None for null."""
    names = [*affecting(UTILITY), "groups"]
    kept, *columns = xr.broadcast(xr.DataArray(among), *(setting(dataset, name) for name in names))
    rows = pd.DataFrame({column.name: column.values[kept.values] for column in columns})
    return rows.drop_duplicates().replace({np.nan: None}).to_dict("records")


def in_words(dataset: xr.Dataset) -> str:
    """The preferences of all of a store's models, or nothing if they are all the paper's."""
    models = distinct_models(dataset)
    looks_beyond = any(model["nearby"] for model in models)
    if not looks_beyond and all(Preferences.of(m, m["groups"]).is_papers for m in models):
        return ""
    groups = int(setting(dataset, "groups").max())
    if groups == 1:  # it is the first group
        models = [
            m | {"wanted": m["first_wanted"] or m["wanted"], "first_wanted": None} for m in models
        ]
    values = {name: list(dict.fromkeys(m[name] for m in models)) for name in affecting(UTILITY)}

    def amount(name: str, shape: str | None = None) -> str:
        own = (model[name] for model in models if shape in (None, model["utility_shape"]))
        return _amount(list(dict.fromkeys(own)))

    x = f"its own group's {' or '.join(LOOKS_AT[kind] for kind in values['utility_of'])}"
    if groups == 1 and values["utility_of"] == ["density"]:
        x = "the density of its block"
    shapes, sentences = values["utility_shape"], []
    built_in = set(shapes) & set(built_in_shapes(dataset))
    joint = set(provenance(dataset)["joint_utilities"])  # a user's u(own, others, group)
    for shape in shapes:
        if shape in built_in:
            subject = "A resident" if len(shapes) == 1 else f"With the {shape} shape, a resident"
            wish = SHAPES[shape].format(
                x=x, w=amount("wanted", shape), m=amount("utility_full", shape)
            )
            sentences.append(f"{subject} {wish}.")
        else:
            of_x = "" if shape in joint else f" of {x}"
            sentences.append(f"A resident's utility is the function {isolated(shape)}{of_x}.")
    if built_in and values["first_wanted"] != [None]:
        sentences.append(f"The first group wants {amount('first_wanted')} instead.")
    if groups > 1 and set(shapes) - joint and any(values["liking"] + values["first_liking"]):
        liking = amount("liking")
        if values["first_liking"] != [None]:
            liking += f", or {amount('first_liking')} in the first group"
        sentences.append(
            f"The other groups' {' or '.join(values['utility_of'])} in the block adds to a "
            f"resident's utility, with a weight of {liking}. A negative weight is a dislike."
        )
    if looks_beyond:
        weight = amount("nearby")
        sentences.append(f"A resident counts the adjacent blocks too, at a weight of {weight}.")
    return " ".join(sentences)


def _amount(values: list) -> str:
    """A setting's one value, or else how it is swept."""
    if len(values) == 1:
        return brief(values[0])
    numbers = [brief(number) for number in sorted(set(values) - {None})]
    swept = f"from {numbers[0]} to {numbers[-1]}" if len(numbers) > 2 else " or ".join(numbers)
    return f"a set amount ({swept}{', or the same as the others' if None in values else ''})"


def largest_utility(dataset: xr.Dataset) -> xr.DataArray:
    """No resident of a model has more. It is NaN for a user's function that has no table."""
    liking = np.fmax(setting(dataset, "liking"), setting(dataset, "first_liking"))
    bound = 1 + np.maximum(liking, 0) * (setting(dataset, "groups") > 1)
    is_built_in = setting(dataset, "utility_shape").isin(built_in_shapes(dataset))
    return bound if is_built_in.all() else bound.where(is_built_in, largest_in_table(dataset))
