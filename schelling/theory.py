"""Exact results for the static policy."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from schelling.checks import SettingError
from schelling.model import PARAMETERS, Model

MIN_TEMPERATURE = 1e-9  # below it, rounding in U/T outweighs the count of arrangements
TERMS_AT_ONCE = 2**20
LIMIT_SHAPES = ("quadratic", "tent")  # those for which the large-city limit is solved
# The law holds only where each of these has its default.
WITHOUT_A_LAW = ("moving_cost", "turnover", "subsidy", "quota", "nearby")


@dataclass(frozen=True)
class Equilibrium:
    """The stationary state that `equilibrium` gives.

    Attributes
    ----------
    utility : float
        The mean utility per resident, U/N.
    law : array by (block, count)
        ``law[q, n]`` is the probability that block q holds n residents.

    Examples
    --------
    >>> from schelling import Model, equilibrium
    >>> equilibrium(Model(policy="static", blocks=4, capacity=9)).law.shape
    (4, 10)
    """

    utility: float
    law: np.ndarray


def equilibrium(model: Model) -> Equilibrium:
    """The exact state that the static policy reaches after unlimited time.

    Parameters
    ----------
    model : Model
        With the static policy, a steady tax, one group that looks at densities, no altruists and
        a temperature above 0. Any utility and any blocks will do, but no moving cost, turnover,
        subsidy, quota or `nearby`. Other models raise a `SettingError`.

    Returns
    -------
    Equilibrium
        The mean utility, and the law of each block's count.

    Examples
    --------
    >>> from schelling import Model, equilibrium
    >>> round(equilibrium(Model(policy="static", alpha=0.15)).utility, 4)
    0.9372
    """
    _refuse_without_a_law(model, "The exact equilibrium")
    if model.policy != "static" or model.altruist_count or model.temperature < MIN_TEMPERATURE:
        raise SettingError(
            f"The exact equilibrium needs policy=static, no altruists and a temperature of at "
            f"least {MIN_TEMPERATURE:g}, not policy={model.policy}, altruists={model.altruists} "
            f"and temperature={model.temperature}."
        )
    tables = {
        size: model.preferences.table_by_group(size)[:, 0]
        for size in set(model.capacities.tolist())
    }
    return stationary(model.capacities, tables, model.population, model.alpha, model.temperature)


def _refuse_without_a_law(model: Model, result: str) -> None:
    if (groups := len(model.group_sizes)) > 1:
        raise SettingError(f"{result} is for one group, and this model has {groups} groups.")
    if model.preferences.by_share:
        raise SettingError(f"{result} needs utility_of=density, and this model has share.")
    for name in WITHOUT_A_LAW:
        if (value := getattr(model, name)) != PARAMETERS[name].default:
            raise SettingError(f"{result} does not hold with {name}={value}.")
    if model.tax_start or model.tax_end is not None or model.fades:
        raise SettingError(
            f"{result} needs a steady tax, with tax_start=0 and no tax_end or alpha_final. This "
            f"model has tax_start={model.tax_start}, tax_end={model.tax_end} and "
            f"alpha_final={model.alpha_final}."
        )


def stationary(
    capacities: np.ndarray,
    tables: Mapping[int, np.ndarray],
    population: int,
    alpha: float,
    temperature: float,
) -> Equilibrium:
    """π(n) ∝ Π_q C(H_q, n_q) exp([αU + (1 − α)L]/T), given u(0…H) for each size H of block.

    It is a product over blocks with a fixed total, so one block's law is its own weight times
    the convolution of all the others. Everything stays in logarithms.
    """
    sizes, size_of_block, repeats = np.unique(capacities, return_inverse=True, return_counts=True)
    weights = [_log_weight(tables[size], alpha, temperature)[: population + 1] for size in sizes]

    # Blocks of one size have one law, so take one of each size apart from all the rest.
    # The rest are two equal halves, of which only one is worked out, and a few left over.
    half = np.zeros(1)
    for weight, repeat in zip(weights, repeats, strict=True):
        for _ in range((repeat - 1) // 2):
            half = _with_block(half, weight, population)
    before, after = [half], half
    for weight, repeat in zip(weights, repeats, strict=True):
        if (repeat - 1) % 2:
            before[0] = _with_block(before[0], weight, population)
    for weight in weights[:-1]:
        before.append(_with_block(before[-1], weight, population))

    laws, utility = np.zeros((len(sizes), sizes[-1] + 1)), 0.0
    for kind, weight in reversed(list(enumerate(weights))):
        others = _convolve(before[kind], after, population + 1 - len(weight), population)
        log_law = weight + others[::-1]
        law = np.exp(log_law - log_law.max())
        laws[kind, : len(law)] = law = law / law.sum()
        utility += repeats[kind] * law @ (np.arange(len(law)) * tables[sizes[kind]][: len(law)])
        if kind:
            after = _with_block(after, weight, population)
    return Equilibrium(float(utility / population), laws[size_of_block])


def _log_weight(utility: np.ndarray, alpha: float, temperature: float) -> np.ndarray:
    """log C(H, n) + [α·n·u(n) + (1 − α)·Σ_{k ≤ n} u(k)]/T, for n = 0…H."""
    n = np.arange(1, len(utility))
    arrangements = np.cumsum(np.log(n[::-1] / n))
    potential = alpha * n * utility[1:] + (1 - alpha) * np.cumsum(utility[1:])
    return np.concatenate([[0], arrangements + potential / temperature])


def _with_block(blocks: np.ndarray, weight: np.ndarray, population: int) -> np.ndarray:
    """The log weight of each total that some blocks and one more can hold."""
    return _convolve(blocks, weight, 0, min(population, len(blocks) + len(weight) - 2))


def _convolve(a: np.ndarray, b: np.ndarray, first: int, last: int) -> np.ndarray:
    """log Σ_k exp(a[n − k] + b[k]), for n = first…last."""
    padded = np.pad(a, (len(b) - 1, last + 1 - len(a)), constant_values=-np.inf)
    windows = sliding_window_view(padded, len(b))[first:]
    sums = []
    for part in np.array_split(windows, min(len(windows), 1 + windows.size // TERMS_AT_ONCE)):
        terms = part + b[::-1]
        top = terms.max(axis=1)
        terms -= np.where(top > -np.inf, top, 0)[:, None]
        # Terms below e^−60 of the top cannot change the sum, and are slow where they underflow.
        np.exp(np.maximum(terms, -60, out=terms), out=terms)
        sums.append(top + np.log(terms.sum(axis=1)))
    return np.concatenate(sums)


def large_city_density(model: Model) -> float:
    """The density of occupied blocks in equilibrium, for many large blocks and no noise.

    Parameters
    ----------
    model : Model
        With the static policy, a steady tax, one group that looks at densities, no altruists, and
        the quadratic or the tent with ``wanted=0.5``. Other models raise a `SettingError`, as do
        those with a moving cost, turnover, a subsidy, a quota or `nearby`.

    Returns
    -------
    float
        The residents per cell in the blocks that are not empty.

    Examples
    --------
    >>> from schelling import Model, large_city_density
    >>> large_city_density(Model(policy="static", alpha=0))
    0.75
    """
    _refuse_without_a_law(model, "The large-city limit")
    (wanted,) = model.preferences.wanted
    is_solved = model.utility_shape in LIMIT_SHAPES and wanted == 0.5
    if model.policy != "static" or model.altruists or not is_solved:
        raise SettingError(
            "The large-city limit needs policy=static, no altruists and the quadratic or tent "
            f"utility with wanted=0.5, not policy={model.policy}, altruists={model.altruists}, "
            f"utility_shape={model.utility_shape} and wanted={wanted}."
        )
    preferred = preferred_density(model.utility_shape, model.utility_full, model.alpha)
    return max(preferred, model.population / model.cells)


def preferred_density(shape: str, full: float, alpha: float) -> float:
    """ρ*, which maximises the potential per resident, [αρu(ρ) + (1 − α)∫u]/ρ."""
    if shape == "quadratic":
        return 3 * (1 + alpha) / (4 * (1 + 2 * alpha))
    if alpha >= 1 / (3 - 2 * full):  # the end of overcrowding (Grauwin et al. 2009)
        return 0.5
    if full == 1:
        return 1.0
    return min(1.0, ((1 - alpha) * (2 - full) / (4 * (1 - full) * (1 + alpha))) ** 0.5)
