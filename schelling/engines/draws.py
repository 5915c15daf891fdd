"""The random draws of the `numba` engine. The plain loop and the tuned loops take the same ones."""

from schelling.engines.instructions import Word, inlined, multiply, word

MAX_CHOICES = word(2**26)  # so that at least 37 bits are left for the decision


@inlined
def draw(state: Word) -> tuple[Word, Word]:
    """The next state and 64 random bits, from Wang Yi's wyrand generator."""
    state += word(0x2D358DCCAA6C78A5)
    high, low = multiply(state, state ^ word(0x8BB84B93962EACC9))
    return state, high ^ low


@inlined
def draw_below(state: Word, limit: Word) -> tuple[Word, Word]:
    """The next state, and one of 0 … limit − 1."""
    state, bits = draw(state)
    return state, multiply(bits, limit)[0]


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
