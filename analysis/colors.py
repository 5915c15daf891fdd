"""The groups' colours and names, in figures, tables and the explorer. It needs no Matplotlib."""

import unicodedata

import xarray as xr

# The first eight are from Okabe and Ito's palette and Paul Tol's. Each later one was the furthest
# from all before it, and from the white of a vacancy, with full colour vision and with each of
# the three kinds of dichromacy. Beyond about eight, small patches are hard for anyone to match.
GROUP_COLORS = [
    *("#0072B2", "#E69F00", "#882255", "#56B4E9", "#F0E442", "#332288", "#D55E00", "#009E73"),
    *("#440000", "#AADDCC", "#221144", "#9977FF", "#553300", "#AABB88", "#665500", "#3333BB"),
    *("#BB2288", "#FF66BB", "#66FF99", "#886655"),
]


def group_names(data: xr.Dataset | xr.DataArray) -> list[str]:
    """The city's own names, or else group 0, group 1…"""
    labels = data["group"].values.tolist()
    return [label if isinstance(label, str) else f"group {label}" for label in labels]


def isolated(text: str) -> str:
    """A user's text, to set in a sentence. Hebrew or Arabic would swap the numbers around it."""
    if any(unicodedata.bidirectional(letter) in ("R", "AL", "RLE", "RLO") for letter in text):
        return f"\N{FIRST STRONG ISOLATE}{text}\N{POP DIRECTIONAL ISOLATE}"
    return text
