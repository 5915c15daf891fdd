"""The questions. Each names its figure, what answers it, its goal, and what it needs of a store."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from analysis.beyond import costs, timing, variants
from analysis.beyond.answer import Answer, Goal
from analysis.beyond.needs import Needs
from analysis.beyond.variants import PAPER, along

CONTENT = Goal("utility", (0.9, 0.95))
MIXED = Goal("group_dissimilarity", (0.4, 0.25))
ALL_CONTENT = Goal("worst_group_utility", (0.9, 0.95))

BUDGETS = {"alpha": [PAPER.alpha]}  # `along` also shows the runs at the paper's budget
ANY_BUDGETS: dict[str, list[float]] = {"alpha": []}
BOTH_POLICIES = {"policy": ["static", "dynamic"]}
TWO_GROUPS = {"groups": 2}


@dataclass(frozen=True)
class Question:
    text: str
    answer: Callable[..., Answer]  # takes the runs, those of `beside` if any, and the goal
    needs: Needs
    goal: Goal = CONTENT
    beside: Needs | None = None  # a second store, of the same city


QUESTIONS = {
    "tax_start": Question(
        "Cure or prevention: how late can a tax start?",
        timing.start,
        Needs("tax_start", ANY_BUDGETS | {"tax_start": []}, each=["policy"]),
    ),
    "tax_end": Question(
        "Can the tax be lifted, and does the gain last?",
        timing.end,
        Needs("tax_end", {"tax_end": []}, points=["policy", "alpha"], history=True),
    ),
    "simple_rule": Question(
        "Is a simple rule enough?",
        costs.simple_rule,
        Needs(
            "simple_rule",
            ANY_BUDGETS | {"policy": ["dynamic", "threshold"]},
            each=["alpha_center"],
            costs=True,
        ),
    ),
    "many_blocks": Question(
        "Does the result hold with more blocks?",
        partial(along, "blocks", variants.against_largest),
        Needs("many_blocks", BUDGETS | BOTH_POLICIES | {"blocks": []}),
    ),
    "large_blocks": Question(
        "Does the result hold with larger blocks?",
        partial(along, "capacity", variants.against_largest),
        Needs("large_blocks", BUDGETS | BOTH_POLICIES | {"capacity": []}),
    ),
    "large_blocks_controls": Question(
        "Does that trend hold at other temperatures and steps?",
        variants.controls,
        Needs(
            "large_blocks_controls",
            ANY_BUDGETS | {"capacity": []},
            each=["policy"],
            points=["temperature", "steps"],
        ),
    ),
    "tax_shape": Question(
        "Does a triangle work as well as the Gaussian? Is ½ best?",
        partial(along, "alpha_center", variants.against_half),
        Needs("tax_shape", BUDGETS | {"policy": ["dynamic", "triangle"], "alpha_center": [0.5]}),
    ),
    "tax_bands": Question(
        "How few tax bands keep the benefit?",
        partial(along, "alpha_levels", variants.against_smooth),
        Needs("tax_bands", BUDGETS | {"alpha_levels": [None]}, at={"policy": "dynamic"}),
    ),
    "tax_bill": Question(
        "Does the dynamic policy still win at an equal tax bill?",
        costs.bill,
        Needs("tax_bill", ANY_BUDGETS | BOTH_POLICIES, costs=True),
    ),
    "unequal_blocks": Question(
        "Does the benefit survive unequal blocks?",
        partial(along, "capacity_spread", variants.benefit),
        Needs("unequal_blocks", BUDGETS | BOTH_POLICIES | {"capacity_spread": []}),
    ),
    "tent": Question(
        "Does the benefit survive the tent utility?",
        partial(along, "utility_full", variants.benefit),
        Needs("tent", BUDGETS | BOTH_POLICIES | {"utility_full": []}, at={"utility_shape": "tent"}),
    ),
    "altruists": Question(
        "How do a few altruists compare with a tax?",
        costs.altruists,
        Needs("altruists", {"altruists": []}, at={"alpha": 0}),
        beside=Needs("tax_bill", ANY_BUDGETS, each=["policy"], at={"altruists": 0}, costs=True),
    ),
}
EXPERIMENTS = tuple(dict.fromkeys(question.needs.experiment for question in QUESTIONS.values()))
