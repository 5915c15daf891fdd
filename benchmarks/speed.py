"""Time per trial on one worker, storing included."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from benchmarks.timing import baseline, ratios, spread, sweep_seconds, warm_cluster
from benchmarks.versions import CHECKOUT, Version, release

GRID_RUNS = 1100  # the engines make 1,000, since at ᾱ = 0 and 1 the two policies are one run
PHASE = "+experiment=phase"
RUN_TRIALS = 40 * 50_000
SHARES = "model.groups=2", "model.density=0.9", "model.utility_of=share"
THRESHOLD = *SHARES, "model.utility_shape=step", "model.wanted=0.4", "model.policy=static"


def _against_c(timers: Sequence[Callable[[], float]], repeats: int) -> Iterator[str]:
    """Our nanoseconds a trial, against the mean of the two timings of C around them.

    A second timer is the release's.
    """
    with baseline() as plain_c:
        c, rounds = [plain_c()], []
        for _ in range(repeats):
            rounds.append([timer() for timer in timers])
            c.append(plain_c())
    ours, *released = zip(*rounds, strict=True)
    around = [sum(pair) / 2 for pair in itertools.pairwise(c)]
    yield f"{ratios(around, ours)} × plain C; {spread(ours, '.4g')} ns a trial, C {spread(c)}"
    for before in released:
        yield f"{ratios(ours, before)} × the release's time"


def _sweep_against_c(
    versions: Sequence[Version], trials: int, repeats: int, *overrides: str
) -> Iterator[str]:
    def nanoseconds(seconds: Callable[..., float]) -> float:
        return 1e9 * seconds(*overrides) / trials

    with contextlib.ExitStack() as stack:
        timers = [stack.enter_context(version.timer(1)) for version in versions]
        yield from _against_c([partial(nanoseconds, timer) for timer in timers], repeats)


def grid() -> Iterator[str]:
    return _sweep_against_c([CHECKOUT, release()], GRID_RUNS * RUN_TRIALS, 7, PHASE)


def groups() -> Iterator[str]:
    """Two groups, both policies, eleven values of α and two densities, in as many runs."""
    overrides = "+experiment=groups", "seeds=25"
    return _sweep_against_c([CHECKOUT, release()], GRID_RUNS * RUN_TRIALS, 7, *overrides)


def shares() -> Iterator[str]:
    """Two groups in a full city that look at shares. Each grid has 22 distinct models."""
    grids = {
        "step": ("model.wanted=span(0.2,0.6,0.04)", "model.policy=static", "model.alpha=[0,0.05]"),
        "tent": (
            "model.utility_full=0.5",
            "model.policy=static,dynamic",
            "model.alpha=span(0.02,0.52,0.05)",
        ),
    }
    for shape, grid in grids.items():
        overrides = *SHARES, "seeds=20", f"model.utility_shape={shape}", *grid
        for line in _sweep_against_c([CHECKOUT], 22 * 20 * RUN_TRIALS, 3, *overrides):
            yield f"{shape}: {line}"


def policies() -> Iterator[str]:
    """Six subsidies and four quotas in a sorted city, with a moving cost and turnover."""
    city = "model.start_density=0.9", "model.moving_cost=0.1", "model.turnover=0.5", "model.alpha=0"
    grid = "model.subsidy=[0,1,2,3,4,6]", "model.quota=[0.05,0.1,0.2,null]", "seeds=20"
    return _sweep_against_c([CHECKOUT], 24 * 20 * RUN_TRIALS, 5, *THRESHOLD, *city, *grid)


def nearby() -> Iterator[str]:
    """The plain loop in 100 blocks of 25, and then in ten times as many."""
    for blocks, alpha, seeds in (100, 0, 20), (100, 0.05, 6), (1000, 0, 20):
        city = f"model.blocks={blocks}", "model.capacity=25", "model.nearby=0.17"
        overrides = *THRESHOLD, *city, f"model.alpha={alpha}", f"seeds={seeds}"
        for line in _sweep_against_c([CHECKOUT], seeds * RUN_TRIALS, 3, *overrides):
            yield f"{blocks} blocks, α = {alpha}: {line}"


def lone() -> Iterator[str]:
    """One α and 100 seeds at each density, so that no draws are shared."""
    overrides = PHASE, "model.policy=dynamic", "model.alpha=0.3", "seeds=100"
    return _sweep_against_c([CHECKOUT, release()], 500 * RUN_TRIALS, 3, *overrides)


def numpy_engine() -> Iterator[str]:
    """The paper's grid for two of its 40 steps. This engine takes as long for any step."""
    overrides = PHASE, "engine=numpy", "model.steps=2"
    return _sweep_against_c([CHECKOUT], GRID_RUNS * RUN_TRIALS // 20, 3, *overrides)


def size() -> Iterator[str]:
    """The paper's grid with five seeds, in a city ten times as large."""
    larger = ("model.blocks=250", "model.capacity=1000")
    with warm_cluster(1) as client:
        rounds = [
            [sweep_seconds(client, PHASE, "seeds=5", city) for city in ("model.blocks=25", *larger)]
            for _ in range(3)
        ]
    paper, *others = zip(*rounds, strict=True)
    for city, seconds in zip(larger, others, strict=True):
        yield f"{city}: {ratios(seconds, paper)} × the time a trial"


def mesa() -> Iterator[str]:
    from benchmarks.mesa_city import nanoseconds

    return _against_c([nanoseconds], 3)
