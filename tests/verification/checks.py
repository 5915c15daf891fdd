"""The list of checks, for CI (quick) and `make verify` (long)."""

from dataclasses import replace
from functools import partial

from schelling import Model
from tests.verification import chain, draws, full_size, group_law, harness
from tests.verification.cases import CASES
from tests.verification.harness import KERNELS

LONG = 10
ENGINES = ("numpy", "numba")


def checks(scale):
    """(what is checked, on what): a function that gives its p-value."""
    listed = {}
    for name in CASES:
        for kernel in (*KERNELS, "plain"):
            listed[f"master equation: {name}", kernel] = partial(
                harness.against_master, name, kernel, scale
            )
    for kernel in KERNELS:
        for row in harness.STATIONARY:
            check = partial(harness.against_equilibrium, row, kernel, scale)
            listed[f"stationary law: Q = {row[0]}, H = {row[1]}", kernel] = check
        for model in group_law.CITIES:
            check = partial(harness.against_group_equilibrium, model, kernel, scale)
            listed[f"stationary law: groups of {model.group_sizes}", kernel] = check
        for name in chain.CITIES:
            listed[f"Markov chain: {name}", kernel] = partial(
                harness.against_chain, name, kernel, scale
            )
    for engine in ENGINES:
        for city in draws.CITIES:
            listed[f"draws: {city}", engine] = partial(draws.check_draws, engine, city, scale)
        listed["draws: neighbouring seeds", engine] = partial(
            draws.check_neighbouring_seeds, engine, scale
        )
        listed["plain simulator: the paper's city", engine] = partial(
            full_size.against_plain, engine, 30 * scale
        )
    large = Model(blocks=400, density=0.4, move_rate=1, steps=1, trials=20_000)
    grouped = Model(groups=3, density=0.9, altruists=0.1, steps=3, trials=5000)
    alike = {"4 steps": Model(steps=4, trials=10_000), "40,000 cells": large, "groups": grouped}
    alike["shares"] = replace(
        grouped, utility_of="share", wanted=0.4, first_liking=-0.5, trials=500
    )
    for name, model in alike.items():
        listed[f"each other: {name}", "both"] = partial(full_size.engines_agree, model, 100 * scale)
    listed["C implementation: readings of the mean", "numba"] = partial(
        full_size.readings_of_the_mean, 40 * scale
    )
    listed["C implementation: trials", "numba"] = partial(full_size.trials_curve, 40 * scale)
    listed["C implementation: windows and costs", "numba"] = partial(
        full_size.windows_and_costs, "numba", 20 * scale
    )
    listed["C implementation: groups", "numba"] = partial(
        full_size.groups_against_expected, 15 * scale
    )
    listed["C implementation: preferences and starts", "numba"] = partial(
        full_size.rows_against_expected, full_size.PREFERENCES, 40, "numba", 6 * scale
    )
    for name, table in ("moving and policies", full_size.POLICIES), ("places", full_size.PLACES):
        listed[f"C implementation: {name}", "numba"] = partial(
            full_size.rows_against_expected, table, 20, "numba", 4 * scale
        )
    if scale == LONG:  # the quick tests hold the main command's own store to these cells
        for engine, seeds in ("numba", 200), ("numpy", 10):
            listed["C implementation: 110 cells", engine] = partial(
                full_size.grid_against_expected, engine, seeds
            )
        listed["C implementation: windows and costs", "numpy"] = partial(
            full_size.windows_and_costs, "numpy", 20
        )
        listed["C implementation: nearby, for two groups", "numpy"] = partial(
            full_size.rows_against_expected, full_size.PLACES[1:5], 20, "numpy", 8
        )
        listed["each other: moving and policies", "both"] = partial(
            full_size.engines_agree_on_rows, full_size.POLICIES, 2000, 16
        )
    assert len(listed) <= harness.MAX_CHECKS
    return listed


def is_fast(what, subject):
    """Whether `make test` has time for a check. `make faults` runs the others."""
    return subject.startswith("numba, ")
