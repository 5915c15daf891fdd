"""Checks with no statistics: the engines against plain arithmetic on their own random draws."""

import itertools
import math
from dataclasses import replace

import numpy as np

from schelling.city.start import place
from schelling.simulation import simulate_batch
from tests.verification import plain

WORD = 2**64
TIE = 1e-10


def compiled_trials(case, rng):
    """For each step, its trials: a resident, a vacancy and logistic noise, from wyrand."""
    state = int(rng.bit_generator.random_raw())
    residents = list(range(case.population))
    vacancies = sum(case.capacities) - case.population

    def draw():
        nonlocal state
        state = (state + 0x2D358DCCAA6C78A5) % WORD
        high, low = divmod(state * (state ^ 0x8BB84B93962EACC9), WORD)
        return high ^ low

    def trial():
        mover, bits = divmod(draw() * case.movers, WORD)
        vacancy, bits = divmod(bits * vacancies, WORD)
        uniform = (bits // 2**12 + 0.5) / 2**52
        return residents[mover], vacancy, math.log(uniform / (1 - uniform))

    while True:
        for i in range(case.movers):
            j = i + draw() * (case.population - i) // WORD
            residents[i], residents[j] = residents[j], residents[i]
        yield [trial() for _ in range(case.trials)]


def numpy_trials(case, rng):
    """The same from NumPy's generator, which is asked for a thousand trials at a time."""
    while True:
        movers, trials = rng.choice(case.population, case.movers, replace=False), []
        while count := min(1000, case.trials - len(trials)):
            chosen = rng.choice(movers, count)
            vacancies = rng.integers(case.population, sum(case.capacities), count) - case.population
            trials += zip(chosen, vacancies, rng.logistic(size=count), strict=True)
        yield trials


def replay(case, engine, seed):
    """The counts after each step, and each trial's gain and noise. Gains sum over residents."""
    assert not case.leavers
    rng = np.random.default_rng(np.random.SeedSequence(seed))
    start = case.start and np.reshape(case.start, (len(case.capacities), -1))
    placed = place(rng, np.array(case.capacities), start, case.sizes or [case.population])
    cells, group = (array.tolist() for array in placed)
    homes, vacant = cells[: case.population], cells[case.population :]
    steps = (compiled_trials if engine == "numba" else numpy_trials)(case, rng)

    def pairs():
        return [block * case.groups + g for block, g in zip(homes, group, strict=True)]

    def counts():
        return tuple(map(pairs().count, range(len(case.cells))))

    def utilities():
        present = counts()
        by_pair = [case.u(present, pair) for pair in range(len(present))]
        return [by_pair[pair] for pair in pairs()]

    history, decisions = [counts()], []
    for time, trials in enumerate(itertools.islice(steps, case.steps)):
        alpha = plain.cooperation(case, counts(), time)
        for mover, vacancy, noise in trials:
            old, new, before = homes[mover], vacant[vacancy], utilities()
            payment = case.payment(counts(), pairs()[mover])
            homes[mover] = new
            after = utilities()
            personal, total = after[mover] - before[mover], math.fsum(after) - math.fsum(before)
            weight = 1 if mover < case.altruists else alpha[old * case.groups + group[mover]]
            gain = personal + weight * (total - personal)
            if case.has_policy_at(time):
                gain += case.payment(counts(), pairs()[mover]) - payment
                if case.is_barred(counts(), pairs()[mover]):
                    gain = -math.inf
            gain -= case.moving_cost
            if new != old and gain > math.copysign(max(case.temperature * abs(noise), TIE), noise):
                vacant[vacancy] = old
            else:
                homes[mover] = old
            decisions.append((gain if new != old else 0, noise))
        history.append(counts())
    return history, decisions


def history(kernel, model, seed):
    """An engine's counts after each step. In the shared kernel, the seed picks one of six lanes."""
    engine, _, kind = kernel.partition(", ")
    models, lane = [model], 0
    if kind == "shared":
        other = replace(model, policy="static", first_wanted=0.9)
        other = replace(other, subsidy=2 * model.subsidy, moving_cost=model.moving_cost / 2)
        models = [replace(other, alpha=0.91 + n / 100) for n in range(5)]
        models.insert(lane := seed % 6, model)
    results = simulate_batch(models, [seed], engine, "history")
    counts = results.get("group_residents_history", results["residents_history"])[0, lane]
    return [tuple(at_a_time.ravel().tolist()) for at_a_time in counts]


def gain_is_within(margin, case, kernel, seed):
    """Whether the first trial's gain is ΔU's, or None if this seed cannot tell.

    A move needs a gain above T × noise. So two temperatures put that just below and just above
    the true gain, and the mover must go in one run and stay in the other.
    """
    case = replace(case, steps=1, trials=1)
    [(gain, noise)] = replay(case, kernel.partition(",")[0], seed)[1]
    if not 1e-3 <= gain * math.copysign(1, noise) < math.inf:
        return None
    models = [
        replace(case, temperature=(gain + shift) / noise).model for shift in (-margin, margin)
    ]
    return [len(set(history(kernel, model, seed))) for model in models] == [2, 1]
