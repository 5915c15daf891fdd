"""The compiled loops of the `numba` engine.

They stay in one file because Numba's cache misses a change to a callee in another. Indices are
unsigned, which spares Numba's test for negative ones, and arrays are flat, which spares a multiply.

    home[cell * lanes + lane]   the cell's block, as an index into `terms`. The step's movers come
                                first, then the other residents, then the vacancies
    terms[block + 0…3]          u(n) + α·e(n), α, u(n + 1) and e(n + 1): all that a trial reads
    rows[block / 4]             the block's row in `table`
    table[2 * row + 0…1]        u(n) and e(n)
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from schelling.engines import TIE

Array = np.ndarray
Word = Any  # an unsigned 64-bit integer, inside compiled code
word: Any = np.uint64
ZERO, ONE, TWO, THREE = (word(n) for n in range(4))

TERMS = 4
MAX_LANES = 64  # one bit each
DRAWS_AHEAD = 256
FETCH_AHEAD = 6
QUANTILES = 1024
QUANTILE_SHIFT = word(54)
MAX_PAIRS = word(2**26)  # so that at least 37 bits are left for the decision

inlined = njit(inline="always", error_model="numpy")
called = njit(error_model="numpy")
instruction: Any = intrinsic  # callers leave out the first argument


@instruction
def multiply(context: Any, a: Word, b: Word) -> Any:
    """The high and low words of a × b. For a random a, they are an index below b and new bits."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide, narrow = ir.IntType(128), ir.IntType(64)
        product = builder.mul(*(builder.zext(arg, wide) for arg in args))
        words = [builder.trunc(w, narrow) for w in (builder.lshr(product, wide(64)), product)]
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), build


@instruction
def lowest_bit(context: Any, bits: Word) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), build


@instruction
def prefetch(context: Any, array: Any, index: Word) -> Any:
    """Start to fetch array[index] into the cache, without waiting for it."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # to read, to keep, data
        return context.get_dummy_value()

    return types.void(array, types.uint64), build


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
    if movers * vacancies > MAX_PAIRS:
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
def refresh(terms: Array, table: Array, block: Word, row: Word) -> None:
    at = row + row
    terms[block] = table[at] + terms[block + ONE] * table[at + ONE]
    terms[block + TWO] = table[at + TWO]
    terms[block + THREE] = table[at + THREE]


@inlined
def gain(terms: Array, source: Word, target: Word) -> float:
    """G = Δu + α(ΔU − Δu), with the α of the block being left."""
    return terms[target + TWO] + terms[source + ONE] * terms[target + THREE] - terms[source]


@inlined
def altruist_gain(terms: Array, rows: Array, table: Array, source: Word, target: Word) -> float:
    """G = ΔU."""
    at = TWO * word(rows[source >> TWO])
    return terms[target + TWO] + terms[target + THREE] - (table[at] + table[at + ONE])


@inlined
def move(home: Array, terms: Array, rows: Array, table: Array, mover: Word, vacancy: Word) -> None:
    """Within one block this cancels out, so the loops need not test for that."""
    source, target = word(home[mover]), word(home[vacancy])
    home[mover], home[vacancy] = target, source
    row = word(rows[source >> TWO]) - ONE
    rows[source >> TWO] = row
    refresh(terms, table, source, row)
    row = word(rows[target >> TWO]) + ONE
    rows[target >> TWO] = row
    refresh(terms, table, target, row)


@called
def draw_movers(state: Word, home: Array, altruist: Array, movers: Word, lanes: Word) -> Word:
    """Shuffle `movers` random residents to the front."""
    for i in range(movers):
        state, bits = draw(state)
        j = i + multiply(bits, word(len(altruist)) - i)[0]
        altruist[i], altruist[j] = altruist[j], altruist[i]
        for lane in range(lanes):
            a, b = i * lanes + lane, j * lanes + lane
            home[a], home[b] = home[b], home[a]
    return state


@called
def lone_trials(state: Word, city: tuple, rules: tuple) -> Word:
    """One run. The quantiles bracket the threshold, and so settle most trials without exp."""
    home, terms, rows, altruist = city
    table, quantiles, temperature, trials, movers, residents, vacancies, _, any_altruist = rules
    for _ in range(trials):
        state, mover, vacancy, bits = draw_trial(state, movers, vacancies)
        vacancy += residents
        source, target = word(home[mover]), word(home[vacancy])
        if any_altruist and altruist[mover]:
            g = altruist_gain(terms, rows, table, source, target)
        else:
            g = gain(terms, source, target)
        at = bits >> QUANTILE_SHIFT
        if g > quantiles[at] and (g > quantiles[at + ONE] or accepts(g, bits, temperature)):
            move(home, terms, rows, table, mover, vacancy)
    return state


@called
def shared_trials(state: Word, city: tuple, rules: tuple) -> Word:
    """Runs side by side, making the same decisions as `lone_trials` from the same draws.

    A first pass without branches sets a bit for each lane that may move, and a second visits
    those. That costs one mispredicted branch a trial, not one a move. Drawing ahead keeps the
    generator out of the wait that follows it, and lets a large city's cells be fetched early.
    """
    home, terms, rows, altruist = city
    table, quantiles, temperature, trials, movers, residents, vacancies, lanes, _ = rules
    drawn = np.empty((DRAWS_AHEAD, 3), np.uint64)
    for made in range(0, trials, DRAWS_AHEAD):
        ahead = min(DRAWS_AHEAD, trials - made)
        for n in range(ahead):
            state, drawn[n, 0], drawn[n, 1], drawn[n, 2] = draw_trial(state, movers, vacancies)
        for n in range(ahead):
            mover, vacancy, bits = (
                drawn[n, 0] * lanes,
                (drawn[n, 1] + residents) * lanes,
                drawn[n, 2],
            )
            soon = min(n + FETCH_AHEAD, ahead - 1)
            for cell in drawn[soon, 0], drawn[soon, 1] + residents:
                prefetch(home, cell * lanes)
                prefetch(home, cell * lanes + lanes - ONE)
            low, high = quantiles[bits >> QUANTILE_SHIFT], quantiles[(bits >> QUANTILE_SHIFT) + ONE]
            selfless = altruist[drawn[n, 0]]
            candidates = ZERO
            if selfless:
                for lane in range(lanes):
                    source, target = word(home[mover + lane]), word(home[vacancy + lane])
                    g = altruist_gain(terms, rows, table, source, target)
                    candidates += candidates + word(g > low)
            else:
                for lane in range(lanes):
                    g = gain(terms, word(home[mover + lane]), word(home[vacancy + lane]))
                    candidates += candidates + word(g > low)
            while candidates:
                lane = lanes - ONE - lowest_bit(candidates)
                candidates &= candidates - ONE
                source, target = word(home[mover + lane]), word(home[vacancy + lane])
                if selfless:
                    g = altruist_gain(terms, rows, table, source, target)
                else:
                    g = gain(terms, source, target)
                if g > high or accepts(g, bits, temperature):
                    move(home, terms, rows, table, mover + lane, vacancy + lane)
    return state


def step(
    states: Array,
    homes: Array,
    altruists: Array,
    rows: Array,
    alpha: Array,
    table: Array,
    temperature: float,
    trials: int,
    movers: Word,
    lanes: Word,
) -> None:
    """One step of every run. The first five arrays have a row for each seed."""
    quantiles = np.empty(QUANTILES + 1)
    for at in range(QUANTILES):
        quantiles[at] = threshold(word(at) << QUANTILE_SHIFT, temperature)
    quantiles[QUANTILES] = threshold(~ZERO, temperature)
    residents = word(altruists.shape[1])
    vacancies = word(homes.shape[1]) // lanes - residents
    any_altruist = altruists[0].any()
    rules = table, quantiles, temperature, trials, movers, residents, vacancies, lanes, any_altruist
    terms = np.empty(TERMS * rows.shape[1])
    for seed in range(len(states)):
        for block in range(rows.shape[1]):
            terms[TERMS * block + 1] = alpha[seed, block]
            refresh(terms, table, word(TERMS * block), word(rows[seed, block]))
        city = homes[seed], terms, rows[seed], altruists[seed]
        state = draw_movers(states[seed], homes[seed], altruists[seed], movers, lanes)
        if lanes == ONE:
            states[seed] = lone_trials(state, city, rules)
        else:
            states[seed] = shared_trials(state, city, rules)
