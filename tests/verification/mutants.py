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
MISTAKES |= GROUP_MISTAKES | PREFERENCE_MISTAKES


def mutant(name):
    right, wrong = MISTAKES[name]
    source = inspect.getsource(plain.run)
    assert source.count(right) == 1
    namespace = dict(vars(plain))
    exec(source.replace(right, wrong), namespace)
    return namespace["run"]
