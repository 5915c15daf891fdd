"""Each number that the paper's text states, beside ours, wherever a dataset has its settings."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.reading.dataset import finished, matching, setting
from analysis.report.summary.tables import interval, number, percent_range
from analysis.stats.boundary import critical_alpha, reduction
from analysis.stats.distributions import block_density, largest_density, occupied_blocks, spread
from schelling import Model
from schelling.model import PARAMETERS

ABOUT = (
    "The table sets each number in Okada et al. (2022), arXiv:2210.09490, beside ours.\n"
    "The density ρ₀ is 0.3 unless stated. Our critical values use the paper's grid, in steps of "
    "0.1, so only their ranges are firm, and the paper agrees if its value lies in our range. "
    "Otherwise it is within the scatter of three or ten seeds, as the paper has, if one in "
    "forty sets of so many of our seeds reaches it. Where the paper shows one run, that run is "
    "typical if at least a tenth of our runs match it: to 0.005 in U/N, to 0.01 in a density, and "
    "exactly in a count."
)
COLUMNS = ["quantity", "quoted from the paper", "ours", "spread", "verdict"]
TENTHS = [i / 10 for i in range(11)]
BOTH = ["static", "dynamic"]
LEVEL = 0.005  # a change in U/N that counts as none
NEARLY = 0.05  # a change in U/N that counts as little
SETS = 2000  # of seeds, resampled from ours
ENOUGH_SEEDS = 30
TOO_FEW = "too few seeds to judge"

QUOTED_CRITICAL = {"static": 0.51, "dynamic": 0.12}
QUOTED_REDUCTION = 0.76
QUOTED_UTILITY = {("static", 0.5): 0.869, ("dynamic", 0.1): 0.935}
QUOTED_NEAR_ONE = [("static", 0.9), ("dynamic", 0.5), ("dynamic", 0.9)]
QUOTED_LARGEST = [  # policy, ᾱ, time, density. The text gives two values for one of the maps.
    ("static", 0.1, 20, 0.79),
    ("static", 0.1, 40, 0.83),
    ("static", 0.3, 40, 0.68),
    ("static", 0.5, 40, 0.68),
    ("dynamic", 0.1, 5, 0.54),
    ("dynamic", 0.1, 20, 0.59),
    ("dynamic", 0.1, 40, 0.63),
    ("dynamic", 0.1, 40, 0.64),
    ("dynamic", 0.3, 40, 0.54),
    ("dynamic", 0.5, 40, 0.58),
]
QUOTED_STEP = {"static": 0.3, "dynamic": 0.4}
QUOTED_TRIALS = 20_000

Row = tuple[str, ...]  # by COLUMNS
Find = Callable[..., xr.Dataset | None]  # the runs at the paper's settings but for some keywords


def compare(datasets: Sequence[xr.Dataset]) -> pd.DataFrame:
    """Each row comes from the first dataset that has finished runs at the paper's settings."""

    def find(needs: str = "utility", **point: Any) -> xr.Dataset | None:
        matches = (_at_paper(dataset, point) for dataset in datasets if needs in dataset)
        return next((runs for runs in matches if runs is not None), None)

    claims = (_boundary, _utilities, _densities, _blocks, _move_rate, _trials)
    return pd.DataFrame([row for claim in claims for row in claim(find)], columns=COLUMNS)


def _at_paper(dataset: xr.Dataset, point: dict[str, Any]) -> xr.Dataset | None:
    """The runs at `point`, and otherwise at the paper's settings. `...` keeps a dimension.

    Every model that is kept must have a run.
    """
    index: dict[Any, Any] = {}
    points = np.ones(dataset.sizes.get("point", 1), bool)
    for name in PARAMETERS:
        held, wanted = setting(dataset, name), point.get(name)
        if isinstance(wanted, list) or wanted is ...:
            if held.dims != (name,):
                return None
            if wanted is not ...:
                values = held.values.tolist()
                if not set(wanted) <= set(values):
                    return None
                index[name] = list(map(values.index, wanted))
            continue
        accepted = [wanted] if name in point else papers_values(name, point)
        matches = np.any([matching(held, value).values for value in accepted], axis=0)
        if not matches.any():
            return None
        if held.dims == ("point",):
            points &= matches
        elif held.dims:
            index[name] = int(matches.argmax())
    if "point" in dataset.dims:
        index["point"] = np.flatnonzero(points)
    dataset = dataset.isel(index).reset_coords(drop=True)  # or xarray compares them in every step
    has_runs = dataset.done.any("seed")
    kept = [dim for dim in has_runs.dims if dim != "point"]
    complete = has_runs.all(kept).values
    if not complete.any():
        return None
    return dataset.isel(point=complete.argmax(), drop=True) if "point" in dataset.dims else dataset


def papers_values(name: str, point: Collection[str] = ()) -> list:
    """The values of a parameter that give the paper's model. Every default is the paper's."""
    paper = Model()
    if name == "steps" and "move_rate" not in point:
        return [None, paper.duration]
    if name == "trials_per_cell" and "trials" not in point:
        return [None, paper.trials / paper.cells]
    return [PARAMETERS[name].default]


def _boundary(find: Find) -> Iterator[Row]:
    for policy, quoted in QUOTED_CRITICAL.items():
        if (runs := find(policy=policy, alpha=TENTHS)) is not None:
            yield _estimate(f"critical ᾱ, {policy}", quoted, runs, critical_alpha, "alpha_c", ".3f")
    if (runs := find(policy=BOTH, alpha=TENTHS)) is not None:
        name = "reduction in critical ᾱ"
        yield _estimate(name, QUOTED_REDUCTION, runs, reduction, "reduction", ".0%")


def _estimate(
    quantity: str, quoted: float, runs: xr.Dataset, estimate: Callable, name: str, style: str
) -> Row:
    utility = finished(runs, "utility").compute().dropna("seed", how="all")
    result, seeds = estimate(utility), utility.sizes["seed"]
    ours, low, high, least, most = (
        float(result[key]) for key in (name, "low", "high", "range_low", "range_high")
    )
    extent = percent_range(least, most) if "%" in style else interval(least, most, "g")
    scatter = f"range {extent}; 95% interval {interval(low, high, style)} from {seeds} seeds"
    verdict = "agrees" if least <= quoted <= most else "differs"
    if np.isnan(low):
        verdict = TOO_FEW
    elif verdict == "differs":  # the paper has ten seeds, or "typically three"
        shared = utility.dropna("seed")  # a search adds seeds at only a few values
        utility, counts = shared if shared.size else utility, {}
        for word, size in {"three": 3, "ten": 10}.items():
            draws = np.random.default_rng(0).integers(utility.sizes["seed"], size=(SETS, size))
            sets = utility.drop_vars("seed").isel(seed=xr.Variable(("set", "member"), draws))
            values = estimate(sets.rename(member="seed"), resamples=1)[name]
            as_far = values >= quoted - 0.005 if quoted > ours else values <= quoted + 0.005
            counts[word] = int(as_far.sum())
        scatter += (
            f"; the paper's value is reached by {counts['three']:,} of {SETS:,} sets of three "
            f"seeds, and by {counts['ten']:,} of {SETS:,} sets of ten"
        )
        if within := [word for word, count in counts.items() if 40 * count >= SETS]:
            verdict = f"differs, but within the scatter of {within[0]} seeds"
    shown = f"{quoted:.0%}" if "%" in style else str(quoted)
    return quantity, shown, number(ours, style), scatter, verdict


def _one_run(quantity: str, quoted: str, values: xr.DataArray, low: float, high: float) -> Row:
    """The paper shows one run. Ours match it if they lie from `low` to `high`."""
    values = values.compute()
    count, statistics = int(values.count()), spread(values)
    matches = int(((values >= low - 1e-9) & (values <= high + 1e-9)).sum())
    if (count < ENOUGH_SEEDS and 10 * matches < count) or not count:
        verdict = TOO_FEW
    else:
        verdict = "typical" if 10 * matches >= count else "uncommon" if matches else "differs"
    mean, sd, least, most = (float(statistics[key]) for key in ("mean", "sd", "min", "max"))
    scatter = f"sd {number(sd)}, range {interval(least, most, '.3g')}"
    return quantity, quoted, number(mean), scatter, f"{verdict}: {matches} of {count} runs match"


def _utilities(find: Find) -> Iterator[Row]:
    quotes = [(place, str(u), u - LEVEL, u + LEVEL) for place, u in QUOTED_UTILITY.items()]
    quotes += [
        (place, f"“approximately unity” (we take ≥ {1 - NEARLY})", 1 - NEARLY, 1)
        for place in QUOTED_NEAR_ONE
    ]
    for (policy, alpha), quoted, low, high in quotes:
        if (runs := find(policy=policy, alpha=alpha)) is not None:
            quantity = f"final U/N, {policy}, ᾱ = {alpha}"
            yield _one_run(quantity, quoted, finished(runs, "utility"), low, high)


def _densities(find: Find) -> Iterator[Row]:
    for policy, alpha, time, quoted in QUOTED_LARGEST:
        early = time < Model().duration
        runs = find("residents_history" if early else "residents", policy=policy, alpha=alpha)
        if runs is not None:
            largest = largest_density(runs.sel(time=time) if early else runs, history=early)
            quantity = f"largest density, {policy}, ᾱ = {alpha}, t = {time}"
            yield _one_run(quantity, str(quoted), largest, quoted - 0.01, quoted + 0.01)


def _blocks(find: Find) -> Iterator[Row]:
    if (runs := find("residents_history", policy="static", alpha=0.1)) is not None:
        density = block_density(runs.sel(time=5), history=True)
        count = ((density > 0.645) & (density < 0.675)).sum("block").where(runs.done)
        yield _one_run("blocks at 0.65 to 0.67, static, ᾱ = 0.1, t = 5", "seven", count, 7, 7)
    if (runs := find("residents", policy=BOTH, alpha=0.1)) is not None:
        more = occupied_blocks(runs).diff("policy").isel(policy=0)
        yield _one_run("more blocks occupied, dynamic than static, ᾱ = 0.1", "three", more, 3, 3)


def _move_rate(find: Find) -> Iterator[Row]:
    for policy, quoted in QUOTED_STEP.items():
        runs = find(policy=policy, density=0.2, alpha=0.5, move_rate=TENTHS[1:])
        if runs is None:
            continue
        utility = finished(runs, "utility").compute()
        enough, where = utility.count("seed").min() >= ENOUGH_SEEDS, f"{policy}, ρ₀ = 0.2, ᾱ = 0.5"
        for quantity, *numbers, verdict in (_effect_of_r(utility), _step_at(quoted, utility)):
            yield f"{quantity}, {where}", *numbers, verdict if enough else TOO_FEW


def _effect_of_r(utility: xr.DataArray) -> Row:
    means = utility.mean("seed")
    least, most = (utility.sel(move_rate=r) for r in (means.idxmin(), means.idxmax()))
    gap = spread(most - least)
    excess, verdict = gap["mean"] - NEARLY, "borderline"
    if abs(excess) > LEVEL + 2 * gap.se:
        verdict = "differs" if excess > 0 else "agrees"
    return (
        "effect of r on mean U/N",
        f"“almost the same values” (we take within {NEARLY})",
        _with_error(gap),
        " to ".join(f"{float(u.mean()):.3f} at r = {float(u.move_rate)}" for u in (least, most)),
        verdict,
    )


def _step_at(quoted: float, utility: xr.DataArray) -> Row:
    """A rise in U/N is a step if it exceeds every other rise by two standard errors."""
    rises = utility.diff("move_rate")
    there = rises.sel(move_rate=quoted, drop=True)
    rise, lead = spread(there), spread(there - rises.drop_sel(move_rate=quoted))
    rivals = lead.move_rate.values[lead["mean"] <= 2 * lead.se].tolist()
    listed = ", ".join(map(str, rivals))
    return (
        f"rise in mean U/N at r = {quoted}",
        "a “step-wise” increase",
        _with_error(rise),
        f"not clearly larger than the rise at r = {listed}" if rivals else "clearly the largest",
        "agrees" if rise["mean"] > 2 * rise.se and not rivals else "no step stands out there",
    )


def _trials(find: Find) -> Iterator[Row]:
    for policy in BOTH:  # they are the same at ᾱ = 0
        runs = find(policy=policy, alpha=0, move_rate=1, steps=1, trials=...)
        if runs is None or not {QUOTED_TRIALS, Model().trials} <= set(runs.trials.values):
            continue
        utility = finished(runs, "utility").compute().sel(trials=slice(Model().trials))
        gap = spread(utility - utility.isel(trials=-1, drop=True))
        level = np.logical_and.accumulate(abs(gap["mean"].values[::-1]) <= LEVEL)
        enough = int(gap.trials[-level.sum()])
        there = gap.sel(trials=QUOTED_TRIALS)
        yield (
            f"trials to come within {LEVEL} of mean U/N at M = 50,000 (r = 1, ᾱ = 0, one step)",
            f"above {QUOTED_TRIALS:,} is enough",
            f"{enough:,}",
            f"the gap at {QUOTED_TRIALS:,} is {_with_error(there)}",
            "agrees" if abs(there["mean"]) <= LEVEL + 2 * there.se else "differs",
        )
        return


def _with_error(statistics: xr.Dataset) -> str:
    return f"{float(statistics['mean']):.4f} ± {float(statistics.se):.4f} (s.e.)"
