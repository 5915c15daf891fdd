"""Checks at the paper's size, against a separate implementation in C and between the engines."""

import functools
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from analysis import segregation
from schelling import Model
from schelling.cost import COSTS
from schelling.simulation import simulate_batch
from tests.verification import plain
from tests.verification.cases import Case
from tests.verification.harness import combined, sample

EXPECTED = pd.read_csv(Path(__file__).parents[1] / "expected.csv")
MIN_SD = 0.002  # runs jump, rarely, by a whole block, so a sample's spread can be too small


# At ρ0 = 0.3: policy, ᾱ, start, end, steps, then (mean, sd) of U/N and of each of the costs.
WINDOWS = [
    ("dynamic", 0.1, 0, None, 40, (0.910, 0.038), (0.082, 0.029), (0.192, 0.007), (0.1, 0)),
    ("dynamic", 0.17, 0, None, 40, (0.968, 0.018), (0.060, 0.028), (0.301, 0.010), (0.17, 0)),
    ("dynamic", 0.17, 0, 20, 40, (0.962, 0.016), (0.016, 0.005), (0.141, 0.002), (0.085, 0)),
    ("threshold", 1, 0, None, 40, (0.986, 0.008), (0.026, 0.007), (0.524, 0.068), (0.306, 0.039)),
    ("threshold", 1, 0, 40, 80, (0.936, 0.039), (0.013, 0.003), (0.262, 0.034), (0.153, 0.020)),
    ("dynamic", 0.1, 40, None, 80, (0.759, 0.032), (0.173, 0.018), (0.121, 0.003), (0.05, 0)),
    ("static", 0.5, 40, None, 80, (0.921, 0.030), (0.188, 0.038), (0.25, 0), (0.25, 0)),
    ("threshold", 1, 40, None, 80, (0.995, 0.006), (0.116, 0.033), (0.421, 0.055), (0.232, 0.028)),
]

# Two equal groups at ρ0 = 0.9 unless stated. For each city: its taxes, each with the (mean, sd) of
# U/N, the dissimilarity of groups, Theil's H and the bill.
UNTAXED, STATIC = {"alpha": 0}, {"policy": "static", "alpha": 0.3}
GROUPS = [
    (
        {},
        (UNTAXED, (0.510, 0.047), (0.850, 0.052), (0.803, 0.057), (0, 0)),
        (STATIC | {"alpha": 0.1}, (0.895, 0.027), (0.374, 0.042), (0.346, 0.042), (0.040, 0.008)),
        ({"alpha": 0.1}, (0.706, 0.044), (0.631, 0.050), (0.582, 0.052), (0.005, 0.002)),
        ({"alpha": 0.3}, (0.984, 0.003), (0.124, 0.019), (0.061, 0.020), (0.019, 0.002)),
    ),
    (
        {"density": 0.6},
        (STATIC, (0.825, 0.031), (0.864, 0.077), (0.830, 0.082), (0.213, 0.024)),
        ({"alpha": 0.3}, (0.956, 0.014), (0.749, 0.084), (0.680, 0.090), (0.126, 0.026)),
    ),
    (
        {"steps": 80},
        (STATIC | {"tax_start": 40}, (0.855, 0.026), (0.517, 0.04), (0.361, 0.034), (0.138, 0.016)),
        (STATIC | {"tax_end": 20}, (0.548, 0.064), (0.805, 0.069), (0.781, 0.072), (0.013, 0.001)),
    ),
    (
        {"group_share": 0.2},
        (UNTAXED, (0.808, 0.001), (0.414, 0.003), (0.182, 0.004), (0, 0)),
        (STATIC, (0.806, 0), (0.375, 0.003), (0.157, 0.004), (0.321, 0)),
    ),
    (
        {"groups": 3},
        (
            {"policy": "threshold", "alpha": 1},
            *((0.964, 0.005), (0.504, 0.007), (0.366, 0.011), (0.044, 0.007)),
        ),
    ),
]


def mean_agrees(values, mean, sd=0.0, rounding=0.0):
    """Against a mean of 100 runs elsewhere, which may have been rounded."""
    sd = max(sd, values.std(ddof=1), MIN_SD)
    gap = max(0, abs(values.mean() - mean) - rounding)
    return 2 * stats.norm.sf(gap / (sd * np.sqrt(1 / len(values) + 1 / 100)))


def against_expected(utility):
    """`utility(policy, density, alpha)` gives final U/N by seed, for each of the 110 cells."""
    assert len(EXPECTED) == 110
    rows = EXPECTED.itertuples()
    return combined(
        [mean_agrees(utility(r.policy, r.density, r.alpha), r.mean, r.sd) for r in rows]
    )


def grid_against_expected(engine, seeds):
    by_cell = {}
    for density, rows in EXPECTED.groupby("density"):
        models = [Model(policy=r.policy, density=density, alpha=r.alpha) for r in rows.itertuples()]
        utility = simulate_batch(models, range(seeds), engine, "final")["utility"].T
        by_cell |= {(m.policy, density, m.alpha): u for m, u in zip(models, utility, strict=True)}
    return against_expected(lambda *cell: by_cell[cell])


def readings_of_the_mean(seeds):
    """The C implementation's runs at ρ0 = 0.3, ᾱ = 0.1, for each reading of the budget."""
    averages = ("blocks", "densities", "residents")
    runs = simulate_batch(
        [Model(alpha_average=a) for a in averages], range(seeds), "numba", "final"
    )
    twelve, utility = (runs["residents"] > 10).sum(axis=-1).T == 12, runs["utility"].T
    shares = zip(twelve.sum(axis=1), (64, 0, 0), strict=True)
    means = zip([utility[0, twelve[0]], *utility[1:]], (0.935, 0.987, 0.796), strict=True)
    return combined(
        [stats.fisher_exact([[n, seeds - n], [k, 100 - k]]).pvalue for n, k in shares]
        + [mean_agrees(values, mean, rounding=0.0005) for values, mean in means]
    )


def windows_and_costs(engine, seeds):
    """The C implementation's U/N and costs, for fixed rules and for taxes that start or end."""
    names, p_values = ("policy", "alpha", "tax_start", "tax_end", "steps"), []
    for steps in (40, 80):
        rows = [row for row in WINDOWS if row[4] == steps]
        models = [Model(**dict(zip(names, row, strict=False))) for row in rows]
        runs = simulate_batch(models, range(seeds), engine, "final")
        for lane, row in enumerate(rows):
            for measure, (mean, sd) in zip(("utility", *COSTS), row[5:], strict=True):
                values = runs[measure][:, lane]
                exact = float(np.allclose(values, mean, rtol=0, atol=1e-9))
                p_values.append(mean_agrees(values, mean, sd, rounding=0.0005) if sd else exact)
    return combined(p_values)


def group_results(seeds):
    """For each row of GROUPS and each measure: our values by seed, and their mean and sd."""
    for city, *rows in GROUPS:
        models = [Model(**{"groups": 2, "density": 0.9} | city | row[0]) for row in rows]
        runs = simulate_batch(models, range(seeds), "numba", "final")
        counts = ("seed", "lane", "block", "group"), runs["group_residents"]
        indices = segregation(xr.Dataset({"group_residents": counts}))
        ours = runs["utility"], indices.group_dissimilarity, indices.theil, runs["mean_tax_bill"]
        for lane, row in enumerate(rows):
            for values, (mean, sd) in zip(ours, row[1:], strict=True):
                yield np.asarray(values)[:, lane], mean, sd


def groups_against_expected(seeds):
    return combined([mean_agrees(*result, rounding=0.0005) for result in group_results(seeds)])


def trials_curve(seeds):
    """The C implementation's U/N after one step at r = 1, ᾱ = 0."""
    means = {1000: 0.863, 10_000: 0.808, 20_000: 0.788, 50_000: 0.785}
    runs = {
        m: sample("numba", Model(alpha=0, move_rate=1, steps=1, trials=m), seeds) for m in means
    }
    return combined([mean_agrees(runs[m]["utility"], means[m], rounding=0.0005) for m in means])


def engines_agree(model, seeds):
    ours = [
        sample(kernel, model, seeds, index * seeds)
        for index, kernel in enumerate(("numpy", "numba"))
    ]
    pair = [results["utility"] for results in ours]
    return combined([stats.ks_2samp(*pair, method="asymp").pvalue, stats.ttest_ind(*pair).pvalue])


@functools.cache
def plain_utilities(seeds):
    case = Case({}, (100,) * 25, 750, 75, steps=3, trials=700, temperature=0.01, alpha=0.1)
    rng = random.Random(0)
    counts = np.array([plain.run(case, rng) for _ in range(seeds)])
    return (counts * case.utility(counts / 100)).sum(axis=1) / 750


def against_plain(kernel, seeds):
    """The paper's city and temperature, for fewer trials, against the cell-by-cell simulator."""
    theirs = plain_utilities(seeds)
    ours = sample(kernel, replace(Model(), steps=3, trials=700), 5 * seeds)["utility"]
    return combined(
        [stats.ks_2samp(ours, theirs, method="asymp").pvalue, stats.ttest_ind(ours, theirs).pvalue]
    )
