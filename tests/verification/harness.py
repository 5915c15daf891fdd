"""One seeded harness. Each check returns a p-value, and fails below LEVEL.

With at most 250 checks, correct code fails some check for under one choice of seeds in 400.
"""

import itertools
import random
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import optimize, stats

from schelling import Model, equilibrium
from schelling.simulation import simulate_batch
from tests.verification import chain, group_law, master, mutants, plain
from tests.verification.cases import CASES

LEVEL = 1e-5
MAX_CHECKS = 250
KERNELS = ("numpy", "numba, lone", "numba, shared")
STATIONARY = [  # blocks, capacity, density, α, T
    (4, 9, 0.33, 0.3, 0.2),
    (6, 12, 0.25, 0, 0.15),
    (5, 20, 0.42, 0.7, 0.3),
]


def sample(kernel, model, runs, first_seed=0):
    """Final results by run. For the shared kernel the model runs between two others."""
    engine, _, kind = kernel.partition(", ")
    models = [model]
    if kind == "shared":
        models = [replace(model, alpha=0.97), model, replace(model, utility_shape="tent", alpha=1)]
    seeds = range(first_seed, first_seed + runs)
    size = max(1, min(5000, 10**7 // model.cells))
    parts = [
        simulate_batch(models, seeds[first : first + size], engine, "final")
        for first in range(0, runs, size)
    ]
    return {k: np.concatenate([part[k][:, len(models) // 2] for part in parts]) for k in parts[0]}


def outcomes(results):
    """Each run's counts, by block and then group."""
    counts = results.get("group_residents", results["residents"])
    return map(tuple, counts.reshape(len(counts), -1).tolist())


def pooled(law, runs):
    """Group the rarest states, until every group expects 20 runs or more."""
    groups, expected = [[]], 0
    for state in sorted((s for s in law if law[s] > 0), key=law.get):
        if expected >= 20:
            groups, expected = [*groups, []], 0
        groups[-1].append(state)
        expected += runs * law[state]
    return groups


def fit(observations, law):
    """Pearson's χ² test of outcomes against a law. An impossible outcome gives 0."""
    seen = Counter(observations)
    if any(law.get(state, 0) <= 0 for state in seen):
        return 0.0
    groups = pooled(law, seen.total())
    observed = [sum(seen[state] for state in group) for group in groups]
    expected = [seen.total() * sum(law[state] for state in group) for group in groups]
    return stats.chisquare(observed, expected).pvalue


def against_master(name, kernel, scale=1):
    """`kernel` may also be "plain", or one of the mutants."""
    case = CASES[name]
    runs = round(case.runs * scale)
    if kernel in KERNELS:
        # The two numba kernels agree draw for draw, so each gets seeds of its own.
        seen = outcomes(sample(kernel, case.model, runs, runs * KERNELS.index(kernel)))
    else:
        run, rng = plain.run if kernel == "plain" else mutants.mutant(kernel), random.Random(0)
        seen = (run(case, rng) for _ in range(runs))
    return fit(seen, master.final_law(case))


def against_mistake(mistake):
    """The least p-value of a wrong model in a few cases, at the quick size or less."""
    least, names = 1.0, ("dynamic", "static")
    if mistake in mutants.GROUP_MISTAKES:
        names = ("a city's own groups", "two groups", "groups and altruists")
    if mistake in mutants.PREFERENCE_MISTAKES:
        names = ("a step on shares", "a tent on shares, from a sorted start")
    if mistake in mutants.SETTING_MISTAKES:
        names = (mutants.SETTING_MISTAKES[mistake][0],)
    for scale, name in itertools.product((0.1, 1), names):
        if (least := min(least, against_master(name, mistake, scale))) < LEVEL:
            break
    return least


def against_equilibrium(row, kernel, scale=1):
    """Long runs against the stationary mean of U/N and the law of one block's count."""
    names = ("blocks", "capacity", "density", "alpha", "temperature")
    model = Model(
        **dict(zip(names, row, strict=True)), policy="static", move_rate=0.5, steps=30, trials=100
    )
    exact, runs = equilibrium(model), 1000 * scale
    results = sample(kernel, model, runs, runs * KERNELS.index(kernel))
    mean = stats.ttest_1samp(results["utility"], exact.utility).pvalue
    return combined([mean, fit(results["residents"][:, 0].tolist(), dict(enumerate(exact.law[0])))])


def against_group_equilibrium(model, kernel, scale=1):
    """The same with groups, for the law of the first block's count of each."""
    (utility, law), runs = group_law.stationary(model), 1000 * scale
    results = sample(kernel, model, runs, runs * KERNELS.index(kernel))
    first_block = map(tuple, results["group_residents"][:, 0].tolist())
    return combined([stats.ttest_1samp(results["utility"], utility).pvalue, fit(first_block, law)])


def against_chain(name, kernel, scale=1):
    """Long runs against the chain's stationary law of the first block, and each group's utility."""
    case, runs = chain.CITIES[name][0], 1000 * scale
    results = sample(kernel, case.model, runs, runs * KERNELS.index(kernel))
    law = Counter()
    for counts, p in chain.stationary(case).items():
        law[counts[: case.groups]] += p
    utilities = results.get("group_utility", results["utility"][:, None])
    means = stats.ttest_1samp(utilities, chain.group_utilities(case)[None]).pvalue
    return combined([*means, fit((counts[: case.groups] for counts in outcomes(results)), law)])


def combined(p_values):
    """Several tests as one, by Bonferroni's bound."""
    assert not np.isnan(p_values).any()
    return min(1.0, len(p_values) * min(p_values))


def smallest_error(setting, scale):
    """The relative error in a setting that some case catches nine times in ten."""

    def caught(case):
        law, runs = master.final_law(case), case.runs * scale
        off = master.final_law(replace(case, **{setting: getattr(case, setting) * 1.01}))
        groups = pooled(law, runs)
        p, q = (np.array([sum(each[s] for s in group) for group in groups]) for each in (law, off))
        df = len(groups) - 1
        limit = stats.chi2.isf(LEVEL, df)
        needed = optimize.brentq(lambda shift: stats.ncx2.sf(limit, df, shift) - 0.9, 1e-3, 1e4)
        return 0.01 * (needed / (runs * ((q - p) ** 2 / p).sum())) ** 0.5

    smooth = [case for case in CASES.values() if case.temperature and not case.levels]
    if setting == "alpha":  # a level of 1 cannot be raised, and one of 0 would not change
        smooth = [case for case in smooth if 0 < case.alpha < 1]
    return min(map(caught, smooth))
