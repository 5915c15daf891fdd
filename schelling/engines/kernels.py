"""The compiled loops of the `numba` engine.

Indices are unsigned, which spares Numba's test for negative ones, and arrays are flat, which spares
a multiply. A pair is a block and a group.

    home[cell * lanes + lane]   the cell's block, as its first pair's index in `terms`. The step's
                                movers come first, then the other residents, then the vacancies
    traits[resident]            how far its group's pair is from the first, plus 1 for an altruist
    terms[pair + 0…3]           u(n) + α·e(n), α, u(n + 1) and e(n + 1): all that a trial reads
    rows[pair / 4]              the pair's row in `table`
    table[2 * row + 0…1]        u(n) and e(n)

Where utility depends on the other groups, `wishes` is not None. Then `rows` holds the counts, and
`coupled` works out the terms after each move.
"""

import math
import zlib
from pathlib import Path

import numpy as np

from schelling.engines import TIE, coupled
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
    multiply,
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
MAX_CHOICES = word(2**26)  # so that at least 37 bits are left for the decision


@inlined
def draw(state: Word) -> tuple[Word, Word]:
    """The next state and 64 random bits, from Wang Yi's wyrand generator."""
    state += word(0x2D358DCCAA6C78A5)
    high, low = multiply(state, state ^ word(0x8BB84B93962EACC9))
    return state, high ^ low


@inlined
def draw_trial(state: Word, movers: Word, vacancies: Word) -> tuple[Word, Word, Word, Word]:
    """The next state, a mover, a vacancy and the decision's bits: one draw, or two if need be."""
    state, bits = draw(state)
    mover, bits = multiply(bits, movers)
    if movers * vacancies > MAX_CHOICES:
        state, bits = draw(state)
    vacancy, bits = multiply(bits, vacancies)
    return state, mover, vacancy, bits


@inlined
def uniform(bits: Word) -> float:
    return ((bits >> word(12)) + 0.5) * 2.0**-52


@called
def accepts(g: float, bits: Word, temperature: float) -> bool:
    """The paper's rule: true with probability 1/(1 + e^(−G/T)), or ½ on a tie."""
    return uniform(bits) < (0.5 if abs(g) < TIE else 1 / (1 + math.exp(-g / temperature)))


@called
def threshold(bits: Word, temperature: float) -> float:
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
    runs: tuple, table: Array, is_tabulated: bool, source: Word, target: Word
) -> float:
    """G = ΔU."""
    _, terms, rows = runs
    entry = TWO * (word(rows[source >> TWO]) if is_tabulated else source >> TWO)
    return terms[target + TWO] + terms[target + THREE] - (table[entry] + table[entry + ONE])


@inlined
def move(runs: tuple, table: Array, mover: Word, vacancy: Word, group: Word) -> None:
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
def draw_movers(state: Word, home: Array, traits: Array | None, sizes: tuple) -> Word:
    """Shuffle the step's movers, drawn from all residents, to the front."""
    movers, residents, _, lanes, _ = sizes
    for i in range(movers):
        state, bits = draw(state)
        j = i + multiply(bits, residents - i)[0]
        if traits is not None:
            traits[i], traits[j] = traits[j], traits[i]
        for lane in range(lanes):
            a, b = i * lanes + lane, j * lanes + lane
            home[a], home[b] = home[b], home[a]
    return state


@called
def lone_trials(
    state: Word, runs: tuple, traits: Array | None, wishes: Array | None, constants: tuple
) -> Word:
    """One run. The quantiles bracket the threshold, and so settle most trials without exp."""
    home, terms, counts = runs
    table, quantiles, temperature, trials, (movers, residents, vacancies, _, _) = constants
    for _ in range(trials):
        state, mover, vacancy, bits = draw_trial(state, movers, vacancies)
        vacancy += residents
        group, is_altruist = traits_of(traits, mover)
        source, target = word(home[mover]) + group, word(home[vacancy]) + group
        if is_altruist:
            g = altruist_gain(runs, table, wishes is None, source, target)
        else:
            g = gain(terms, source, target)
        rank = bits >> QUANTILE_SHIFT
        if g > quantiles[rank] and (g > quantiles[rank + ONE] or accepts(g, bits, temperature)):
            if wishes is None:
                move(runs, table, mover, vacancy, group)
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
    state: Word, runs: tuple, traits: Array | None, wishes: Array | None, constants: tuple
) -> Word:
    """Runs side by side, making the same decisions as `lone_trials` from the same draws.

    A first pass without branches sets a bit for each lane that may move, and a second visits
    those. That costs one mispredicted branch a trial, not one a move. A later trial is drawn
    between the two, while the processor would otherwise wait for the bits.
    """
    home, terms, counts = runs
    table, quantiles, temperature, trials, sizes = constants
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
                gains[lane] = g = altruist_gain(runs, table, wishes is None, source, target)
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
                if wishes is None:
                    move(runs, table, mover + lane, vacancy + lane, group)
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
    temperature: float,
    trials: Word,
    sizes: tuple,
) -> int:
    """One step of every run. The first five arrays have a row for each seed. Returns `SOURCE`.

    `sizes` counts the movers, residents, vacancies, lanes, and lanes rounded up to fours. Where
    `traits` is None, Numba compiles loops that look for neither groups nor altruists.
    """
    quantiles = np.empty(QUANTILES + 1)
    for rank in range(QUANTILES):
        quantiles[rank] = threshold(word(rank) << QUANTILE_SHIFT, temperature)
    quantiles[QUANTILES] = threshold(~ZERO, temperature)
    constants = table, quantiles, temperature, trials, sizes
    _, _, _, lanes, _ = sizes
    terms = np.empty(TERMS * rows.shape[1])
    for seed in range(len(states)):
        for pair in range(rows.shape[1]):
            terms[TERMS * pair + 1] = alpha[seed, pair]
        runs = homes[seed], terms, rows[seed]
        if wishes is None:
            for pair in range(rows.shape[1]):
                refresh(terms, table, word(TERMS * pair), word(rows[seed, pair]))
        else:
            for first in range(0, len(wishes), wishes[0]["groups"]):
                coupled.refresh_block(terms, rows[seed], table, wishes, word(first))
        seed_traits = None if traits is None else traits[seed]
        state = draw_movers(states[seed], homes[seed], seed_traits, sizes)
        if lanes == ONE:
            states[seed] = lone_trials(state, runs, seed_traits, wishes, constants)
        else:
            states[seed] = shared_trials(state, runs, seed_traits, wishes, constants)
    return SOURCE
