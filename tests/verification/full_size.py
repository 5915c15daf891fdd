"""Checks at the paper's size, against a separate implementation in C and between the engines."""

import functools
import math
import random
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

from analysis import segregation
from schelling import Model
from schelling.cost import COSTS
from schelling.model import PARAMETERS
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


# Each from 40 runs: settings, then the (mean, sd) of U/N, the dissimilarity of groups and the bill.
FULL = {"groups": 2, "density": 0.9, "alpha": 0, "policy": "static"}
STEP = FULL | {"utility_of": "share", "utility_shape": "step", "wanted": 0.4}
TENT = FULL | {"utility_of": "share", "utility_shape": "tent", "utility_full": 0.5}
SORTED, CROWDED = {"start_density": 0.9}, {"start_density": 0.75}
PREFERENCES = [
    (STEP | {"wanted": 0.3}, (1, 0.001), (0.089, 0.024), (0, 0)),
    (STEP | {"wanted": 0.3, "blocks": 250, "capacity": 10}, (0.982, 0.003), (0.7, 0.023), (0, 0)),
    (STEP, (0.959, 0.014), (0.702, 0.089), (0, 0)),
    (STEP | {"alpha": 0.05}, (1, 0), (0.1, 0.032), (0.014, 0.005)),
    (STEP | {"alpha": 0.3, "policy": "dynamic"}, (0.964, 0.012), (0.61, 0.066), (0.006, 0.014)),
    (STEP | SORTED | {"alpha": 1}, (1, 0), (0.96, 0.002), (0.005, 0.012)),
    (STEP | {"wanted": 0.05, "first_wanted": 0.5}, (0.99, 0.011), (0.899, 0.067), (0, 0)),
    (TENT, (0.581, 0.036), (0.831, 0.071), (0, 0)),
    (TENT | {"alpha": 0.1}, (1, 0), (0, 0), (0.075, 0)),
    (TENT | SORTED | {"alpha": 0.3}, (0.521, 0.001), (0.957, 0.001), (0.01, 0)),
    (TENT | SORTED | {"alpha": 0.6}, (1, 0), (0, 0), (0.412, 0.001)),
    (FULL | {"liking": 0.5}, (1.229, 0.013), (0.054, 0.029), None),
    (FULL | {"liking": -1, "first_liking": 1}, (0.975, 0.021), (0.079, 0.05), None),
    (
        FULL | {"group_share": 0.2, "first_wanted": 0.2, "wanted": 0.7},
        *((0.988, 0.005), (0.167, 0.021), None),
    ),
    ({"alpha": 0.2}, (0.972, 0.019), None, (0.065, 0.036)),
    (CROWDED | {"alpha": 0.2}, (0.868, 0), None, (0.434, 0)),
    (CROWDED | {"alpha": 0.5, "policy": "static"}, (0.911, 0.034), None, (0.374, 0.084)),
    ({"alpha": 0.25, "alpha_final": 0}, (0.964, 0.017), None, (0.035, 0.013)),
    ({"alpha": 0, "alpha_final": 0.25}, (0.869, 0), None, (0.247, 0.013)),
]

# The same from 20 runs each.
STAYING = STEP | {"moving_cost": 0.1}
LEAVING = STAYING | {"turnover": 1}
POLICIES = [
    (STEP, (0.961, 0.013), (0.712, 0.076), (0, 0)),
    (STAYING, (0.999, 0.003), (0.11, 0.026), (0, 0)),
    (STAYING | {"wanted": 0.5}, (0.98, 0.025), (0.959, 0.05), (0, 0)),
    (LEAVING, (0.967, 0.012), (0.389, 0.11), (0, 0)),
    (LEAVING | {"alpha": 0.05}, (0.972, 0.012), (0.323, 0.076), (0.013, 0.005)),
    (STAYING | SORTED | {"alpha": 1}, (1, 0), (0.96, 0.001), (0, 0)),
    (STAYING | SORTED | {"subsidy": 0.9}, (1, 0), (0.96, 0.001), (0, 0)),
    (STAYING | SORTED | {"subsidy": 2}, (0.762, 0.001), (0.489, 0.003), (0.233, 0)),
    (STAYING | SORTED | {"subsidy": 3}, (0.682, 0.002), (0.331, 0.002), (0.319, 0.001)),
    (STAYING | SORTED | {"subsidy": 6}, (1, 0), (0.011, 0.004), (0.11, 0.01)),
    (
        LEAVING | SORTED | {"subsidy": 6, "tax_end": 40, "steps": 80},
        *((0.965, 0.016), (0.329, 0.073), (0.048, 0.001)),
    ),
    (STAYING | SORTED | {"quota": 0.1}, (1, 0), (0.959, 0.001), (0, 0)),
    (LEAVING | SORTED | {"quota": 0.1}, (0.998, 0.005), (0.076, 0.008), (0, 0)),
    (LEAVING | SORTED | {"quota": 0.2}, (0.724, 0.003), (0.409, 0.008), (0, 0)),
    (
        TENT | SORTED | {"moving_cost": 0.1, "subsidy": 1},
        *((0.993, 0.001), (0.01, 0.001), (0.021, 0.001)),
    ),
    (UNTAXED | {"quota": 0.2}, (0.996, 0.002), None, (0, 0)),
    (UNTAXED | CROWDED | {"subsidy": 0.8}, (0.897, 0.012), None, (0.015, 0.003)),
    (UNTAXED | {"turnover": 1}, (0.674, 0.093), None, (0, 0)),
    ({"alpha": 0.1, "moving_cost": 0.1}, (0.773, 0.041), None, (0.194, 0.03)),
]
# And with Moran's I last.
SMALL = STEP | {"blocks": 100, "capacity": 25, "trials": 10_000}
CHECKERBOARD = SMALL | {"blocks": 2500, "capacity": 1, "nearby": 1, "wanted": 0.5}
PLACES = [
    (SMALL, (0.983, 0.003), (0.955, 0.011), None, (-0.007, 0.055)),
    (SMALL | {"nearby": 0.17}, (0.939, 0.015), (0.702, 0.092), None, (0.624, 0.106)),
    (SMALL | {"nearby": 0.17, "alpha": 0.05}, (1, 0), (0.153, 0.013), None, (-0.068, 0.06)),
    (CHECKERBOARD, (0.963, 0.004), (1, 0), None, (0.664, 0.02)),
    (CHECKERBOARD | {"moving_cost": 0.1}, (0.988, 0.002), (1, 0), None, (0.621, 0.02)),
    (UNTAXED | {"nearby": 0.17, "trials": 20_000}, (0.84, 0.025), None, (0, 0)),
]


def mean_agrees(values, mean, sd=0.0, rounding=0.0, their_runs=100):
    """Against a mean of runs elsewhere, which may have been rounded."""
    sd = max(sd, values.std(ddof=1), MIN_SD)
    gap = max(0, abs(values.mean() - mean) - rounding)
    return 2 * stats.norm.sf(gap / (sd * np.sqrt(1 / len(values) + 1 / their_runs)))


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


def moran(counts):
    """Moran's I of the first group in a square city, leaving out the empty blocks."""
    side = math.isqrt(len(counts))
    residents = counts.sum(axis=-1).reshape(side, side)
    lived_in = residents > 0
    share = counts[:, 0].reshape(side, side) / np.maximum(residents, 1)
    z = (share - share[lived_in].mean()) * lived_in
    around = [[1, 1, 1], [1, 0, 1], [1, 1, 1]]
    sums, neighbours = (signal.convolve2d(values, around, "same") for values in (z, lived_in))
    linked = lived_in & (neighbours > 0)
    return (z * sums / np.maximum(neighbours, 1))[linked].mean() / (z[lived_in] ** 2).mean()


def row_results(table, engine, seeds):
    """For each row of a table and each measure: our values by seed, and their mean and sd."""
    by_draws = defaultdict(list)
    for settings, *expected in table:
        drawn = [(name, v) for name, v in settings.items() if not PARAMETERS[name].shares_draws]
        by_draws[frozenset(drawn)].append((Model(**settings), expected))
    for rows in by_draws.values():
        runs = simulate_batch([model for model, _ in rows], range(seeds), engine, "final")
        apart = None
        if "group_residents" in runs:
            shares = runs["group_residents"] / rows[0][0].group_sizes
            apart = abs(shares[..., 0] - shares[..., 1]).sum(axis=-1) / 2
        for lane, (_, expected) in enumerate(rows):
            ours = runs["utility"], apart, runs["mean_tax_bill"]
            if len(expected) > len(ours):
                ours += (np.vectorize(moran, signature="(q,g)->()")(runs["group_residents"]),)
            yield from ((v[:, lane], *pair) for v, pair in zip(ours, expected, strict=True) if pair)


def rows_against_expected(table, their_runs, engine, seeds):
    results = row_results(table, engine, seeds)
    return combined([mean_agrees(*result, 0.0005, their_runs) for result in results])


def engines_agree_on_rows(table, trials, seeds):
    """With fewer trials in a step, since a full run would take the NumPy engine ten minutes."""
    table = [(settings | {"trials": trials}, *expected) for settings, *expected in table]
    both = zip(row_results(table, "numpy", seeds), row_results(table, "numba", 200), strict=True)
    return combined(
        [mean_agrees(ours, other.mean(), other.std(), 0, 200) for (ours, *_), (other, *_) in both]
    )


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
