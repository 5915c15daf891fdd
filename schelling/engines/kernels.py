"""The tuned loops of the `numba` engine. They make the moves that `plain.py` makes, but faster.

Indices are unsigned, which spares Numba's test for negative ones, and arrays are flat, which spares
a multiply. A pair is a block and a group.

    home[cell * lanes + lane]   the cell's block, as its first pair's index in `terms`. The step's
                                movers come first, then the other residents, then the vacancies
    traits[resident]            how far its group's pair is from the first, plus 1 for an altruist
    terms[pair + 0…3]           u(n) + α·e(n), α, u(n + 1) and e(n + 1): all that a trial reads
    rows[pair / 4]              the pair's row in `table`
    table[2 * row + 0…1]        u(n) and e(n)

Where utility depends on the other groups, `wishes` is not None. Then `rows` holds the counts, and
`coupled` works out the terms after each move. With a moving cost, a subsidy or a quota, `extras`
is not None, and `incentives` adds those to the terms.
"""

import math
import zlib
from pathlib import Path

import numpy as np

from schelling.engines import TIE, coupled, incentives
from schelling.engines.draws import draw_below, draw_trial, uniform
from schelling.engines.instructions import (
    FOUR,
    ONE,
    THREE,
    TWO,
    ZERO,
    Array,
    Word,
    called,
    four_gains,
    inlined,
    lowest_bit,
    prefetch,
    word,
)

# Compiled into `step`, which shows whether Numba's cache holds code from this folder as it is now.
SOURCE = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))
TERMS = 4
MAX_LANES = 64  # one bit each
AHEAD = word(8)  # trials between a draw and its use, for a large city's cells to be fetched
QUANTILES = 1024
QUANTILE_SHIFT = word(54)


@called
def accepts(g: float, bits: Word, temperature: float) -> bool:
    """The paper's rule: true with probability 1/(1 + e^(−G/T)), or ½ on a tie."""
    return uniform(bits) < (0.5 if abs(g) < TIE else 1 / (1 + math.exp(-g / temperature)))


@called
def needed_gain(bits: Word, temperature: float) -> float:
    """The gain above which `accepts` is true for these bits."""
    noise = math.log(uniform(bits) / (1 - uniform(bits)))
    return math.copysign(max(temperature * abs(noise), TIE), noise)


@inlined
def refresh(terms: Array, table: Array, pair: Word, row: Word) -> None:
    entry = row + row
    terms[pair] = table[entry] + terms[pair + ONE] * table[entry + ONE]
    terms[pair + TWO], terms[pair + THREE] = table[entry + TWO], table[entry + THREE]


@inlined
def gain(terms: Array, source: Word, target: Word) -> float:
    """G = Δu + α(ΔU − Δu), with the α of the pair being left."""
    return terms[target + TWO] + terms[source + ONE] * terms[target + THREE] - terms[source]


@called
def traits_of(traits: Array | None, resident: Word) -> tuple[Word, Word]:
    """Its group's offset among a block's terms, and whether it is an altruist."""
    if traits is None:
        return ZERO, ZERO
    return word(traits[resident]) & ~ONE, word(traits[resident]) & ONE


@inlined
def altruist_gain(
    runs: tuple, table: Array, wishes: Array | None, extras: Array | None, pairs: tuple
) -> float:
    """G = ΔU."""
    (_, terms, rows), (source, target) = runs, pairs
    entry = TWO * (word(rows[source >> TWO]) if wishes is None else source >> TWO)
    g = terms[target + TWO] + terms[target + THREE] - (table[entry] + table[entry + ONE])
    if extras is not None:
        g -= extras[source >> TWO]["lost_by_leaving"]
    return g


@inlined
def tabulated_move(runs: tuple, table: Array, mover: Word, vacancy: Word, group: Word) -> None:
    """Within one block this cancels out, so the loops need not test for that."""
    home, terms, rows = runs
    old, new = word(home[mover]), word(home[vacancy])
    home[mover], home[vacancy] = new, old
    source, target = old + group, new + group
    row = word(rows[source >> TWO]) - ONE
    rows[source >> TWO] = row
    refresh(terms, table, source, row)
    row = word(rows[target >> TWO]) + ONE
    rows[target >> TWO] = row
    refresh(terms, table, target, row)


@called
def refresh_block(
    runs: tuple, table: Array, wishes: Array | None, extras: Array, first: Word
) -> None:
    """The terms of a block's pairs, incentives included."""
    _, terms, rows = runs
    last = first + word(extras[first]["groups"])
    if wishes is None:
        for pair in range(first, last):
            refresh(terms, table, pair << TWO, word(rows[pair]))
    else:
        coupled.refresh_block(terms, rows, table, wishes, first)
    incentives.add_to_block(terms, rows, extras, first, last)


@called
def move(
    runs: tuple, table: Array, wishes: Array | None, extras: Array | None, trial: tuple
) -> None:
    """Make any move and bring the terms up to date. `trial` is (mover, vacancy, group).

    The loops of trials spell out the cases without `extras`, which saves a fifth under a step.
    """
    (home, terms, counts), (mover, vacancy, group) = runs, trial
    if extras is not None:
        for first in coupled.move(home, counts, mover, vacancy, group):
            if wishes is not None:  # noqa: SIM102 (Numba drops only a whole test)
                if not incentives.follow_the_counts(extras, first):  # noqa: SIM102
                    if coupled.is_far_from_every_step(counts, wishes, first):
                        continue
            refresh_block(runs, table, wishes, extras, first)
    elif wishes is None:
        tabulated_move(runs, table, mover, vacancy, group)
    else:
        for first in coupled.move(home, counts, mover, vacancy, group):
            coupled.refresh_block(terms, counts, table, wishes, first)


@called
def draw_movers(state: Word, home: Array, traits: Array | None, sizes: tuple) -> Word:
    """Shuffle the step's movers, drawn from all residents, to the front."""
    movers, residents, _, lanes, _ = sizes
    for i in range(movers):
        state, j = draw_below(state, residents - i)
        j += i
        if traits is not None:
            traits[i], traits[j] = traits[j], traits[i]
        for lane in range(lanes):
            a, b = i * lanes + lane, j * lanes + lane
            home[a], home[b] = home[b], home[a]
    return state


@called
def forced_moves(
    state: Word,
    runs: tuple,
    traits: Array | None,
    wishes: Array | None,
    extras: Array | None,
    constants: tuple,
) -> Word:
    """The first movers must leave home, unless the quota bars the cell that they draw."""
    home, terms, _ = runs
    table, _, _, (leavers, _), (_, residents, vacancies, lanes, _) = constants
    for resident in range(leavers):
        state, cell = draw_below(state, vacancies)
        group, _ = traits_of(traits, resident)
        for lane in range(lanes):
            mover, vacancy = resident * lanes + lane, (residents + cell) * lanes + lane
            if terms[word(home[vacancy]) + group + TWO] > -np.inf:
                move(runs, table, wishes, extras, (mover, vacancy, group))
    return state


@called
def lone_trials(
    state: Word,
    runs: tuple,
    traits: Array | None,
    wishes: Array | None,
    extras: Array | None,
    constants: tuple,
) -> Word:
    """One run. The quantiles bracket the needed gain, and so settle most trials without exp."""
    home, terms, counts = runs
    table, quantiles, temperature, (_, trials), (movers, residents, vacancies, _, _) = constants
    for _ in range(trials):
        state, mover, vacancy, bits = draw_trial(state, movers, vacancies)
        vacancy += residents
        group, is_altruist = traits_of(traits, mover)
        source, target = word(home[mover]) + group, word(home[vacancy]) + group
        if is_altruist:
            g = altruist_gain(runs, table, wishes, extras, (source, target))
        else:
            g = gain(terms, source, target)
        rank = bits >> QUANTILE_SHIFT
        if g > quantiles[rank] and (g > quantiles[rank + ONE] or accepts(g, bits, temperature)):
            if extras is not None:
                move(runs, table, wishes, extras, (mover, vacancy, group))
            elif wishes is None:
                tabulated_move(runs, table, mover, vacancy, group)
            else:
                for first in coupled.move(home, counts, mover, vacancy, group):
                    if not coupled.is_far_from_every_step(counts, wishes, first):
                        coupled.refresh_block(terms, counts, table, wishes, first)
    return state


@inlined
def draw_ahead(state: Word, home: Array, drawn: Array, slot: Word, sizes: tuple) -> Word:
    """Keep a later trial in `drawn`, and start to fetch its cells."""
    movers, residents, vacancies, lanes, _ = sizes
    state, resident, vacancy, bits = draw_trial(state, movers, vacancies)
    mover, vacancy = resident * lanes, (vacancy + residents) * lanes
    drawn[slot], drawn[slot + ONE], drawn[slot + TWO] = mover, vacancy, bits
    drawn[slot + THREE] = resident
    for cell in mover, vacancy:
        prefetch(home, cell)
        prefetch(home, cell + lanes - ONE)
    return state


@called
def shared_trials(
    state: Word,
    runs: tuple,
    traits: Array | None,
    wishes: Array | None,
    extras: Array | None,
    constants: tuple,
) -> Word:
    """Runs side by side, making the same decisions as `lone_trials` from the same draws.

    A first pass without branches sets a bit for each lane that may move, and a second visits
    those. That costs one mispredicted branch a trial, not one a move. A later trial is drawn
    between the two, while the processor would otherwise wait for the bits.
    """
    home, terms, counts = runs
    table, quantiles, temperature, (_, trials), sizes = constants
    _, _, _, lanes, lanes_read = sizes
    every_lane = ~ZERO >> (word(MAX_LANES) - lanes)
    gains, drawn = np.empty(MAX_LANES), np.empty(FOUR * AHEAD, np.uint64)
    for trial in range(min(AHEAD, trials)):
        state = draw_ahead(state, home, drawn, trial * FOUR, sizes)
    for trial in range(trials):
        slot = trial % AHEAD * FOUR
        mover, vacancy, bits = drawn[slot], drawn[slot + ONE], drawn[slot + TWO]
        low, high = quantiles[bits >> QUANTILE_SHIFT], quantiles[(bits >> QUANTILE_SHIFT) + ONE]
        candidates = ZERO
        group, is_altruist = traits_of(traits, drawn[slot + THREE])
        if is_altruist:
            lane = lanes
            while lane:
                lane -= ONE
                source, target = (
                    word(home[mover + lane]) + group,
                    word(home[vacancy + lane]) + group,
                )
                gains[lane] = g = altruist_gain(runs, table, wishes, extras, (source, target))
                candidates += candidates + word(g > low)
        else:
            lane = lanes_read
            while lane:
                lane -= FOUR
                above = four_gains(home, terms, gains, (mover, vacancy, low, group), lane)
                candidates = candidates << FOUR | above
            candidates &= every_lane
        if trial + AHEAD < trials:
            state = draw_ahead(state, home, drawn, slot, sizes)
        while candidates:
            lane = lowest_bit(candidates)
            candidates &= candidates - ONE
            if gains[lane] > high or accepts(gains[lane], bits, temperature):
                if extras is not None:
                    move(runs, table, wishes, extras, (mover + lane, vacancy + lane, group))
                elif wishes is None:
                    tabulated_move(runs, table, mover + lane, vacancy + lane, group)
                else:
                    for first in coupled.move(home, counts, mover + lane, vacancy + lane, group):
                        if not coupled.is_far_from_every_step(counts, wishes, first):
                            coupled.refresh_block(terms, counts, table, wishes, first)
    return state


def step(
    states: Array,
    homes: Array,
    traits: Array | None,
    rows: Array,
    alpha: Array,
    table: Array,
    wishes: Array | None,
    extras: Array | None,
    temperature: float,
    turns: tuple,
    sizes: tuple,
) -> int:
    """One step of every run. The first five arrays have a row for each seed. Returns `SOURCE`.

    `turns` counts the forced moves and the trials. `sizes` counts the movers, residents, vacancies,
    lanes, and lanes rounded up to fours. Numba leaves out the code for an argument that is None.
    """
    quantiles = np.empty(QUANTILES + 1)
    for rank in range(QUANTILES):
        quantiles[rank] = needed_gain(word(rank) << QUANTILE_SHIFT, temperature)
    quantiles[QUANTILES] = needed_gain(~ZERO, temperature)
    constants = table, quantiles, temperature, turns, sizes
    _, _, _, lanes, _ = sizes
    terms = np.empty(TERMS * rows.shape[1])
    for seed in range(len(states)):
        for pair in range(rows.shape[1]):
            terms[TERMS * pair + 1] = alpha[seed, pair]
        runs = homes[seed], terms, rows[seed]
        if extras is not None:
            for first in range(0, len(extras), extras[0]["groups"]):
                refresh_block(runs, table, wishes, extras, word(first))
        elif wishes is None:
            for pair in range(rows.shape[1]):
                refresh(terms, table, word(TERMS * pair), word(rows[seed, pair]))
        else:
            for first in range(0, len(wishes), wishes[0]["groups"]):
                coupled.refresh_block(terms, rows[seed], table, wishes, word(first))
        seed_traits = None if traits is None else traits[seed]
        state = draw_movers(states[seed], homes[seed], seed_traits, sizes)
        state = forced_moves(state, runs, seed_traits, wishes, extras, constants)
        if lanes == ONE:
            states[seed] = lone_trials(state, runs, seed_traits, wishes, extras, constants)
        else:
            states[seed] = shared_trials(state, runs, seed_traits, wishes, extras, constants)
    return SOURCE
