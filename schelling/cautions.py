"""Settings that are allowed, but whose results are easy to misread."""

from schelling.model import PARAMETERS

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
