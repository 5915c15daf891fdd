"""What a store's residents want, in words."""

import itertools

import numpy as np
import xarray as xr

from analysis.stats.dataset import setting
from analysis.stats.points import brief, distinct
from analysis.store.provenance import provenance
from schelling.model import UTILITY, affecting
from schelling.preferences import BUILT_IN, Preferences

SHAPES = {
    "step": "has utility 1 if {x} is at least {w}, and 0 otherwise",
    "quadratic": "is happiest when {x} is {w}, and its utility falls like a parabola on both sides",
    "tent": "is happiest when {x} is {w}. Its utility falls in straight lines, to 0 where that "
    "is 0 and to {m} where that is 1",
}
LOOKS_AT = {"density": "density in its block", "share": "share of the block's residents"}


def in_words(dataset: xr.Dataset) -> str:
    """The preferences of all of a store's models, or nothing if they are all the paper's."""
    values = {name: distinct(dataset, name) for name in affecting(UTILITY)}
    groups = int(setting(dataset, "groups").max())
    few = itertools.product(*(some[:3] for some in values.values()))  # at most two are the paper's
    models = (dict(zip(values, one, strict=True)) for one in few)
    if all(Preferences.of(model, groups).is_papers for model in models):
        return ""
    if groups == 1:  # which is then the first group
        wanted = setting(dataset, "first_wanted").fillna(setting(dataset, "wanted"))
        values |= {"wanted": np.unique(wanted).tolist(), "first_wanted": [None]}

    def amount(name: str) -> str:
        return _amount(name, values[name])

    x = f"its own group's {' or '.join(LOOKS_AT[kind] for kind in values['utility_of'])}"
    if groups == 1 and values["utility_of"] == ["density"]:
        x = "the density of its block"
    shapes, built_in, sentences = values["utility_shape"], built_in_shapes(dataset), []
    joint = set(provenance(dataset)["joint_utilities"])  # a user's u(own, others, group)
    for shape in shapes:
        if shape in built_in:
            subject = "A resident" if len(shapes) == 1 else f"With the {shape} shape, a resident"
            wish = SHAPES[shape].format(x=x, w=amount("wanted"), m=amount("utility_full"))
            sentences.append(f"{subject} {wish}.")
        else:
            of_x = "" if shape in joint else f" of {x}"
            sentences.append(f"A resident's utility is the function {shape}{of_x}.")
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
    return " ".join(sentences)


def built_in_shapes(dataset: xr.Dataset) -> list[str]:
    """Those that it has. An older store may have a function of the user's that is called step."""
    users = provenance(dataset)["functions"]
    shapes = distinct(dataset, "utility_shape")
    return [name for name in shapes if name in BUILT_IN and f"utility_shape={name}" not in users]


def _amount(name: str, values: list) -> str:
    """A setting's one value, or else its name and how it is swept."""
    if len(values) == 1:
        return brief(values[0])
    numbers = [brief(number) for number in sorted(set(values) - {None})]
    swept = f"from {numbers[0]} to {numbers[-1]}" if len(numbers) > 2 else " or ".join(numbers)
    return f"model.{name} ({swept}{', or null' if None in values else ''})"


def largest_utility(dataset: xr.Dataset) -> xr.DataArray:
    """No resident of a model has more. It is NaN for a user's function that has no table."""
    sizes = abs(dataset.utility_table).fillna(-1).max(["block_size", "occupancy"])
    tabulated = sizes.compute(scheduler="synchronous")
    liking = np.fmax(setting(dataset, "liking"), setting(dataset, "first_liking"))
    is_built_in = setting(dataset, "utility_shape").isin(built_in_shapes(dataset))
    bound = xr.where(is_built_in, 1 + np.maximum(liking, 0), np.nan)
    return tabulated.where(tabulated >= 0, bound)
