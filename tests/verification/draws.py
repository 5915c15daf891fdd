"""Checks of the random draws themselves: no bias, and no correlation."""

import itertools

import numba
import numpy as np
from scipy import special, stats

from schelling import Model
from schelling.engines import kernels
from schelling.engines.compiled import TunedEngine
from schelling.engines.draws import draw_trial
from schelling.engines.vectorised import VectorisedEngine
from tests.verification.harness import combined

CITIES = {
    "the paper's city": {"move_rate": 1},
    "the largest city with one draw a trial": {"blocks": 160, "density": 0.5, "move_rate": 1},
    "a million cells": {"blocks": 10_000, "density": 0.5, "move_rate": 1},
}
BINS = 10


@numba.njit
def compiled_draws(state, movers, vacancies, count):
    drawn = np.empty((3, count))
    for i in range(count):
        state, mover, vacancy, bits = draw_trial(state, movers, vacancies)
        drawn[0, i], drawn[1, i], drawn[2, i] = mover, vacancy, kernels.needed_gain(bits, 1.0)
    return drawn


def draws(engine, model, seed):
    """One step's movers, vacancies and thresholds."""
    rngs = [np.random.default_rng(np.random.SeedSequence(seed))]
    arguments = [model], rngs, np.zeros((1, model.cells), np.int32)
    arguments += (np.zeros((1, model.population), np.uint8),)
    if engine == "numba":
        ranges = np.array([model.movers, model.cells - model.population], np.uint64)
        return compiled_draws(TunedEngine(*arguments).states[0], *ranges, model.trials_per_step)
    trials = VectorisedEngine(*arguments)._trials()
    return np.array([(m[0], v[0] - model.population, t[0]) for m, v, t in trials]).T


def check_draws(engine, city, scale=1):
    """Uniformity of each value, and independence within a trial, across trials and across seeds."""
    model = Model(**CITIES[city], temperature=1, trials=100_000 * scale)
    ranges = model.movers, model.cells - model.population
    series, p_values = [], []
    for seed in (0, 1):
        *indices, thresholds = draws(engine, model, seed)
        for index, size in zip(indices, ranges, strict=True):
            assert 0 <= index.min() <= index.max() < size
            index, fine = index.astype(int), size if size <= 2000 else 2000
            p_values.append(stats.chisquare(np.bincount(index % fine, minlength=fine)).pvalue)
            series += [index * BINS // size, index % BINS]  # its high and its low digits
        p_values.append(stats.kstest(thresholds, "logistic").pvalue)
        series.append((special.expit(thresholds) * BINS).astype(int))
    one_index = {(0, 1), (2, 3), (5, 6), (7, 8)}  # whose two digits are not independent
    within = set(itertools.combinations(range(len(series)), 2)) - one_index
    pairs = [(series[a], series[b]) for a, b in within]
    pairs += [(a[1:], b[:-1]) for a, b in itertools.product(series, repeat=2)]
    for a, b in pairs:
        p_values.append(stats.chisquare(np.bincount(a * BINS + b, minlength=BINS**2)).pvalue)
    return combined(p_values)


def check_neighbouring_seeds(engine, scale=1):
    """The first trial of seed s against that of seed s + 1."""
    model = Model(blocks=2, capacity=10, density=0.5, move_rate=1, temperature=1, trials=1)
    first = np.array([draws(engine, model, seed)[:, 0] for seed in range(8000 * scale)]).T
    first[2] = special.expit(first[2]) * BINS
    first = first.astype(int)
    counts = [np.bincount(a[::2] * BINS + b[1::2], minlength=BINS**2) for a in first for b in first]
    return combined([stats.chisquare(count).pvalue for count in counts])
