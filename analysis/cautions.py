"""Settings that are allowed, but whose results are easy to misread."""

from schelling.functions import UserFunction
from schelling.model import PARAMETERS
from schelling.policy import is_one_sided

TRIALS_PER_MOVER = 25


def few_trials(movers: int) -> str | None:
    """For a city whose `trials` and `trials_per_cell` are at their defaults."""
    trials = PARAMETERS["trials"].default
    if trials >= TRIALS_PER_MOVER * movers:
        return None
    return (
        f"The default of {trials:,} trials a step gives each of {movers:,} movers only "
        f"{trials / movers:.3g}. Steps then end before the movers settle, which shifts the "
        "results. Set model.trials_per_cell=20 to scale the trials with the city, as the paper's "
        "city has them."
    )


def jump_at_full_budget(policy: str | UserFunction) -> str | None:
    """For a checked policy that is run at ᾱ = 1."""
    if isinstance(policy, str) or policy.is_rule or not is_one_sided(policy):
        return None
    return (
        f"At model.alpha=1 every bump gives α = 1 in every block. {policy} is 0 on one side of "
        "the centre, where it taxes no block at any smaller alpha, so its results jump at 1. "
        "For a tax that stays on one side, use model.policy=threshold or a rule f(density, time)."
    )
