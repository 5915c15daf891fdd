"""The questions. Each names its figure, what answers it, its goal, and what it needs of a store."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from analysis.beyond import costs, groups, timing, variants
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
    "groups": Question(
        "With two groups, does the aimed tax still need a smaller budget?",
        partial(along, "density", variants.benefit),
        Needs("groups", BUDGETS | BOTH_POLICIES | {"density": []}, at=TWO_GROUPS),
    ),
    "groups_bill": Question(
        "With two groups, does it still have the lower bill?",
        costs.bill,
        Needs("groups", ANY_BUDGETS | BOTH_POLICIES, each=["density"], at=TWO_GROUPS, costs=True),
    ),
    "groups_content": Question(
        "Is a content city a mixed one?",
        groups.content,
        Needs("groups", ANY_BUDGETS, each=["policy", "density"], at=TWO_GROUPS),
    ),
    "minority": Question(
        "What happens to each group as the first one's share falls, and who pays?",
        groups.minority,
        Needs(
            "minority",
            {"alpha": [0, groups.TAXED], "group_share": []},
            each=["policy"],
            at=TWO_GROUPS,
            history=True,
        ),
        ALL_CONTENT,
    ),
    "relapse": Question(
        "Can a tax mix a city that has already split?",
        timing.start,
        Needs("relapse", ANY_BUDGETS | {"tax_start": []}, each=["policy"], at={"tax_end": None}),
        MIXED,
    ),
    "relapse_lifted": Question(
        "Can a tax that keeps the groups mixed ever be lifted?",
        timing.lifted,
        Needs(
            "relapse",
            ANY_BUDGETS | {"tax_end": []},
            each=["policy"],
            at={"tax_start": 0},
            lifts=True,
        ),
        MIXED,
    ),
    "mixing_tax": Question(
        "What is the cheapest tax that keeps the groups mixed?",
        costs.searched,
        Needs("mixing_tax", {}, each=["policy"], points=["alpha", "alpha_center"], search=True),
        Goal(MIXED.measure, (0.25,)),
    ),
    "lasting_mix": Question(
        "Do those taxes hold at ten times the steps?",
        groups.lasting,
        Needs("lasting_mix", {}, points=["policy", "alpha", "alpha_center"], history=True),
        MIXED,
    ),
}
EXPERIMENTS = tuple(dict.fromkeys(question.needs.experiment for question in QUESTIONS.values()))
