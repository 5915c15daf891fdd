"""The scenes that one button sets up. The page opens with the first."""

from typing import Any, NamedTuple

STAYING = 0.1  # a moving cost at which content residents stay


class Example(NamedTuple):
    label: str
    story: str
    controls: dict[str, Any]  # by name; every other control goes back to its first value


FULL_CITY = {"groups": 2, "density": 0.9}
THRESHOLD = FULL_CITY | {"utility_of": "share", "utility_shape": "step", "wanted": 0.4}
SMALL_TAX = {"B.policy": "static", "B.alpha": 0.05}
EXAMPLES = [
    Example(
        "Opening scene: crowding",
        "Everybody likes a half-full block best, yet A's residents crowd together. B's tax, aimed "
        "at half-full blocks, keeps them more content. It does less if moves have a cost.",
        {},
    ),
    Example(
        "Two groups in a full city",
        "Everybody wants its own group to fill half of a block. A sorts itself all the same, "
        "and B's tax keeps it mixed. But A sorts itself far less if moves have a cost.",
        FULL_CITY | {"B.alpha": 0.3},
    ),
    Example(
        "Schelling's tipping",
        "Everybody is content if its own group is 40% of a block. A sorts itself, and B's small "
        "tax keeps it mixed. But A sorts itself only because content residents keep moving.",
        THRESHOLD | SMALL_TAX | {"steps": "160"},
    ),
    Example(
        "A subsidy cures a sorted city",
        "Both cities start sorted, and content residents stay, so A stays sorted. B pays "
        "residents to live where their group is scarce, and ends mixed. Try half the subsidy: "
        "it does less and costs more.",
        THRESHOLD | {"start": "packed", "moving_cost": STAYING, "B.policy": "none", "B.subsidy": 6},
    ),
    Example(
        "Districts form",
        "Residents count the blocks around their own too, so A's sorted blocks join into "
        "districts. B's small tax keeps it mixed. But districts form here only because "
        "content residents keep moving.",
        THRESHOLD | SMALL_TAX | {"blocks": "100", "nearby": 0.17, "steps": "100"},
    ),
]
