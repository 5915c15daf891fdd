"""The few terms that a summary or a report cannot avoid. Each is explained at its first use."""

import re
from dataclasses import dataclass, field

import xarray as xr

from analysis.reading.points import distinct
from analysis.store.provenance import provenance

TAX = r"\btax(?! bill)"
# Each explanation, under the pattern of the words that call for it.
TERMS = {
    r"\bcontent\b|utility|U/N": "Utility says how content a resident is, and U/N is its mean.",
    r"(?<!crowding )dissimilarity": (
        "The groups' dissimilarity is 0 if they are evenly mixed, and 1 if they live wholly apart."
    ),
    "Moran": (
        "Moran's I is near 0 if the first group's blocks are scattered, and near 1 if they join "
        "into districts."
    ),
    r"\ba subsidy|subsidy of|subsidy =": (
        "A subsidy pays residents to live where their group is scarce, up to the amount given."
    ),
    "quota": (
        "A quota bars a move into a block where the mover's group would exceed its citywide part "
        "by more than the amount given."
    ),
    TAX: "A tax makes movers bear a share of their effect on their neighbours.",
}
POLICIES = {
    "static": "The flat tax (static) has one rate everywhere.",
    "dynamic": "The aimed tax (dynamic) is highest {where}, and its level is its mean rate.",
    "triangle": "The triangular tax (triangle) falls in straight lines from a peak {where}.",
    "threshold": "The threshold tax applies only {where} or more, and its level is its rate there.",
}
LATER_TERMS = {
    r"\bbills?\b": (
        "The bill is what a resident pays plus receives in a step, in units of utility. U/N leaves "
        "it out."
    ),
    "α faced|mean α": (
        "The α faced is the tax rate of the average resident, and the mean α is that of the "
        "average block."
    ),
    r"\bmoved with": "“Moved” is the least share of residents who must have changed block.",
    r"\bseeds?\b": "Each seed gives one run, with its own random draws.",
}


@dataclass
class Glossary:
    unexplained: list[tuple[str, str]] = field(default_factory=list)  # a pattern and a meaning

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "Glossary":
        """With the policies that it has."""
        own, centres = provenance(dataset)["functions"], distinct(dataset, "alpha_center")
        part = f"{100 * centres[0]:g}%" if len(centres) == 1 else "a chosen part"
        where = f"where {'a group fills' if 'group' in dataset.dims else 'residents fill'} {part}"
        policies = [
            (TAX, POLICIES[name].format(where=f"{where} of a block"))
            for name in distinct(dataset, "policy")
            if name in POLICIES and f"policy={name}" not in own
        ]
        return cls([*TERMS.items(), *policies, *LATER_TERMS.items()])

    def explain(self, text: str) -> str:
        """The meanings of the terms in this text that no earlier text had."""
        new = [term for term in self.unexplained if re.search(term[0], text, re.IGNORECASE)]
        self.unexplained = [term for term in self.unexplained if term not in new]
        return " ".join(meaning for _, meaning in new)
