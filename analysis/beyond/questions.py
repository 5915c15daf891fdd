"""The questions. Each has its figure's name, the function that answers it, and its experiments."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from analysis.beyond import costs, fluctuations, groups, timing, variants
from analysis.beyond.answer import Answer, Goal
from analysis.beyond.variants import along

CONTENT = Goal("utility", (0.9, 0.95))
ALL_CONTENT = Goal("worst_group_utility", (0.9, 0.95))
MIXED = Goal("group_dissimilarity", (0.4, 0.25))

late = partial(along, "tax_start", variants.against_last, tax_end=None)


@dataclass(frozen=True)
class Question:
    text: str
    answer: Callable[..., Answer]  # takes each experiment's store, and then the goal
    experiments: list[str]
    goal: Goal = CONTENT


QUESTIONS = {
    "tax_start": Question("How late can a tax start?", late, ["tax_start"]),
    "tax_end": Question("Can the tax be lifted, and does the gain last?", timing.end, ["tax_end"]),
    "simple_rule": Question("Is a simple rule enough?", costs.simple_rule, ["simple_rule"]),
    "finite_size": Question(
        "Is the boundary a sharp transition?",
        fluctuations.finite_size,
        ["finite_size"],
        Goal("utility", (0.9,)),
    ),
    "many_blocks": Question(
        "Does the result hold with more blocks?",
        partial(along, "blocks", variants.against_last),
        ["many_blocks"],
    ),
    "large_blocks": Question(
        "Does the result hold with larger blocks?",
        partial(along, "capacity", variants.against_last),
        ["large_blocks"],
    ),
    "large_blocks_controls": Question(
        "Does that trend hold at other temperatures and steps?",
        variants.controls,
        ["large_blocks_controls"],
    ),
    "tax_shape": Question(
        "Does a triangle work as well as the Gaussian? Is ½ best?",
        partial(along, "alpha_center", variants.against_half),
        ["tax_shape"],
    ),
    "tax_bands": Question(
        "How few tax bands keep the benefit?",
        partial(along, "alpha_levels", variants.against_smooth),
        ["tax_bands"],
    ),
    "tax_bill": Question(
        "Does the dynamic policy still win at an equal tax bill?", costs.bill, ["tax_bill"]
    ),
    "unequal_blocks": Question(
        "Does the benefit survive unequal blocks?",
        partial(along, "capacity_spread", variants.benefit),
        ["unequal_blocks"],
    ),
    "tent": Question(
        "Does the benefit survive the tent utility?",
        partial(along, "utility_full", variants.benefit, utility_shape="tent"),
        ["tent"],
    ),
    "altruists": Question(
        "How do a few altruists compare with a tax?", costs.altruists, ["altruists", "tax_bill"]
    ),
    "groups": Question(
        "With two groups, does the aimed tax still need a lower tax level?",
        partial(along, "density", variants.benefit, groups=2),
        ["groups"],
    ),
    "groups_bill": Question("Does it still have the lower bill?", costs.bill, ["groups"]),
    "groups_content": Question("Is a content city a mixed one?", groups.content, ["groups"]),
    "minority": Question(
        "What happens to each group as the first one's share falls, and who pays?",
        groups.minority,
        ["minority"],
        ALL_CONTENT,
    ),
    "relapse": Question("Can a tax mix a city that has split?", late, ["relapse"], MIXED),
    "relapse_lifted": Question(
        "Can a tax that keeps the groups mixed ever be lifted?", timing.lifted, ["relapse"], MIXED
    ),
    "mixing_tax": Question(
        "What is the cheapest tax that keeps the groups mixed?",
        costs.searched,
        ["mixing_tax"],
        Goal(MIXED.measure, (0.25,)),
    ),
    "lasting_mix": Question(
        "Do those taxes hold at ten times the steps?", groups.lasting, ["lasting_mix"], MIXED
    ),
}
EXPERIMENTS = tuple(dict.fromkeys(question.experiments[0] for question in QUESTIONS.values()))
