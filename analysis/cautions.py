"""Settings that are allowed, but whose results are easy to misread."""

from collections.abc import Callable, Collection, Mapping

from schelling import preferences
from schelling.functions import UserFunction, UserUtility
from schelling.model import PARAMETERS
from schelling.policy import is_fixed_rule, is_one_sided

TRIALS_PER_MOVER = 25


def without_effect(values: Mapping[str, Collection], steps: int) -> dict[str, str]:
    """The parameters that change no run of a sweep, each with words to follow "has no effect".

    `values` has the values that each parameter takes, and `steps` is the longest run's. A user's
    function that is given only by its name is assumed to use whatever it might.
    """
    shapes, policies = values["utility_shape"], values["policy"]
    has_groups = max(values["groups"]) > 1
    has_curve = not all(isinstance(shape, UserUtility) for shape in shapes)
    has_our_curve = any(shape in preferences.NAMED_SHAPES for shape in shapes)
    aimed = [policy for policy in policies if policy != "static"]
    has_incentive = any(values["subsidy"]) or any(quota is not None for quota in values["quota"])
    has_centre = any(not getattr(policy, "is_rule", False) for policy in aimed)
    ends = [steps if end is None else min(end, steps) for end in values["tax_end"]]
    taxed_steps = max(ends) - min(values["tax_start"])
    # The parameters, whether some run meets a condition that they need, and the words if none does.
    conditions = [
        (
            "group_share liking first_liking",
            has_groups,
            "with one group. Give the city two or more",
        ),
        ("liking first_liking", has_curve, "with your own u(own, others, group)"),
        ("wanted first_wanted", has_our_curve, "with a utility function of your own"),
        (
            "wanted",
            has_groups or None in values["first_wanted"],
            "with one group, since model.first_wanted takes its place",
        ),
        (
            "utility_of",
            has_curve or aimed or has_incentive,
            "with your own u(own, others, group) and a static tax",
        ),
        (
            "subsidy quota",
            has_groups or "density" in values["utility_of"],
            "with one group and model.utility_of=share",
        ),
        ("utility_full", "tent" in shapes, "without model.utility_shape=tent"),
        ("alpha_center", has_centre, "under the static policy or a rule of your own"),
        (
            "alpha_levels alpha_average",
            not all(map(is_fixed_rule, aimed)),
            "under the static policy, the threshold policy or a rule of your own",
        ),
        ("alpha_final", taxed_steps > 1, "unless two or more steps are taxed"),
        ("tax_end", min(ends) < steps, f"in runs that end after {steps:,} steps"),
    ]
    return {
        name: words for names, is_met, words in conditions if not is_met for name in names.split()
    }


def about_policies(among: Callable[..., Collection[Mapping]]) -> list[str]:
    """`among(*names)` gives the combinations of those parameters' values that a sweep has."""
    cautions = []
    taxes = among("alpha", "subsidy", "quota")
    beside = {run["alpha"] for run in taxes if run["subsidy"] or run["quota"] is not None}
    if beside == {default := PARAMETERS["alpha"].default}:
        lever = "subsidy" if any(run["subsidy"] for run in taxes) else "quota"
        cautions.append(
            f"The default tax of {default} acts beside the {lever}: for a {lever} alone, set "
            "model.alpha=0."
        )
    quotas = [run for run in among("quota", "turnover", "moving_cost") if run["quota"] is not None]
    if quotas and all(run["moving_cost"] and not run["turnover"] for run in quotas):
        cautions.append(
            "A quota only bars moves, so it cannot mix a city whose residents are content and "
            "stay put: set model.turnover above 0 to make some of them move."
        )
    return cautions


def wandering(among: Callable[..., Collection[Mapping]]) -> str | None:
    """`among` is as for `about_policies`."""
    runs = among("utility_shape", "moving_cost")
    if {run["moving_cost"] for run in runs if run["utility_shape"] == "step"} != {0}:
        return None
    return (
        "With a threshold and no moving cost, content residents keep moving, which by itself can "
        "sort a city: model.moving_cost=0.1 stops them."
    )


def few_trials(movers: int) -> str | None:
    """For a city whose `trials` and `trials_per_cell` are at their defaults."""
    trials = PARAMETERS["trials"].default
    if trials >= TRIALS_PER_MOVER * movers:
        return None
    return (
        f"The default of {trials:,} trials a step gives each of {movers:,} movers only "
        f"{trials / movers:.3g}. Steps then end before the movers settle, which shifts the "
        "results. Set model.trials_per_cell=20, which gives a city of any size as many trials for "
        "each cell as the paper's city has."
    )


def jump_at_full_tax(policy: str | UserFunction) -> str | None:
    """For a checked policy that is run at ᾱ = 1."""
    if isinstance(policy, str) or policy.is_rule or not is_one_sided(policy):
        return None
    return (
        f"The results of {policy} jump at 1. That function is 0 on one side of the centre, so it "
        "leaves those blocks untaxed, but model.alpha=1 gives every block a tax rate of 1. "
        "For a tax that stays on one side, use model.policy=threshold or a rule f(density, time)."
    )
