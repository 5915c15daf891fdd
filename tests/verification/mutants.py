"""Negative controls: the plain simulator with one line changed. The harness must reject each."""

import inspect

from tests.verification import plain

MISTAKES = {
    "α taken from the destination": ("else alpha[old]", "else alpha[new]"),
    "a block drawn, not a vacant cell": (
        "cell = rng.choice(vacant)",
        "q = rng.choice(sorted({block[c] for c in vacant})); "
        "cell = next(c for c in vacant if block[c] == q)",
    ),
    "α updated after every move": (
        "n = after",
        "n = after; alpha = cooperation(case, tuple(n), time)",
    ),
    "movers redrawn at every trial": ("rng.choice(movers)", "rng.choice(everyone)"),
    "Δu taken before arrival": ("personal = u(after,", "personal = u(n,"),
    "Metropolis acceptance": (
        "1 / (1 + math.exp(min(-gain / case.temperature, 700)))",
        "math.exp(min(gain / case.temperature, 0))",
    ),
    "T 10% too high": ("-gain / case.temperature", "-gain / (1.1 * case.temperature)"),
    "T 10% too low": ("-gain / case.temperature", "-gain / (0.9 * case.temperature)"),
}
GROUP_MISTAKES = {
    "α taken from another group": ("else alpha[old]", "else alpha[old ^ 1]"),
    "Δu from another group's count": ("u(after, new)", "u(after, new ^ 1)"),
    "groups that follow place": (
        "home = rng.sample(cells, case.population)",
        "home = sorted(rng.sample(cells, case.population)); group.sort()",
    ),
    "altruists all from one group": (
        "set(rng.sample(everyone, case.altruists))",
        "set(sorted(everyone, key=group.__getitem__)[: case.altruists])",
    ),
}
PREFERENCE_MISTAKES = {
    "the other groups left out of ΔU": (
        "total(*after) - total(*n)",
        "sum(after[p] * u(after, p) - n[p] * u(n, p) for p in (old, new))",
    ),
    "a tax aimed by density, not share": (
        "cooperation(case,",
        "cooperation(replace(case, by_share=False),",
    ),
}
# Each with the case that has the setting.
SETTING_MISTAKES = {
    "no moving cost for altruists": (
        "moving cost",
        ("case.moving_cost", "case.moving_cost * (mover not in altruists)"),
    ),
    "leavers drawn with replacement": (
        "turnover",
        ("rng.sample(movers, case.leavers)", "rng.choices(movers, k=case.leavers)"),
    ),
    "leavers drawn from all residents": (
        "turnover",
        ("rng.sample(movers, case.leavers)", "rng.sample(everyone, case.leavers)"),
    ),
    "a subsidy reckoned before arrival": ("subsidy", ("payment(after,", "payment(n,")),
    "a subsidy that outlasts tax_end": ("subsidy", ("paid = has_policy *", "paid =")),
    "a quota tested before arrival": ("quota, with turnover", ("is_barred(after,", "is_barred(n,")),
    "leavers let past the quota": (
        "quota, with turnover",
        ("if has_policy and", "if has_policy and not must_leave and"),
    ),
    "a mover who sees itself in its old block": (
        "nearby, with a step",
        ("u(after, new)", "u([k + (p == new) for p, k in enumerate(n)], new)"),
    ),
    "the adjacent blocks left out of ΔU": (
        "nearby",
        (
            "total(*after) - total(*n)",
            "sum(after[p] * u(after, p) - n[p] * u(n, p) for p in (old, old ^ 1, new, new ^ 1))",
        ),
    ),
}
MISTAKES |= GROUP_MISTAKES | PREFERENCE_MISTAKES
MISTAKES |= {name: change for name, (_, change) in SETTING_MISTAKES.items()}


def mutant(name):
    right, wrong = MISTAKES[name]
    source = inspect.getsource(plain.run)
    assert source.count(right) == 1
    namespace = dict(vars(plain))
    exec(source.replace(right, wrong), namespace)
    return namespace["run"]
