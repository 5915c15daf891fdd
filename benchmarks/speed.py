"""Time per trial on one worker, storing included."""

import itertools
from collections.abc import Callable, Iterator

from benchmarks.timing import baseline, spread, sweep_seconds, warm_cluster

GRID_RUNS = 1100  # the engines make 1,000, since at ᾱ = 0 and 1 the two policies are one run
RUN_TRIALS = 40 * 50_000


def _against_c(nanoseconds: Callable[[], float], repeats: int) -> str:
    """Each of our timings, against the mean of the two timings of C around it."""
    with baseline() as plain_c:
        theirs, ours = [plain_c()], []
        for _ in range(repeats):
            ours.append(nanoseconds())
            theirs.append(plain_c())
    ratios = [sum(c) / 2 / own for c, own in zip(itertools.pairwise(theirs), ours, strict=True)]
    return f"{spread(ratios)} × plain C; {spread(ours, '.4g')} ns a trial, C {spread(theirs)}"


def _sweep_against_c(trials: int, repeats: int, *overrides: str) -> str:
    with warm_cluster(1) as client:
        return _against_c(lambda: 1e9 * sweep_seconds(client, *overrides) / trials, repeats)


def grid() -> Iterator[str]:
    yield _sweep_against_c(GRID_RUNS * RUN_TRIALS, 7, "+experiment=phase")


def lone() -> Iterator[str]:
    """One α and 200 seeds at each density, so that no draws are shared."""
    yield _sweep_against_c(
        1000 * RUN_TRIALS,
        5,
        "+experiment=phase",
        "model.policy=dynamic",
        "model.alpha=0.3",
        "seeds=200",
    )


def numpy_engine() -> Iterator[str]:
    """The paper's grid for a tenth of its steps. This engine takes as long for any step."""
    overrides = "+experiment=phase", "engine=numpy", "model.steps=4"
    yield _sweep_against_c(GRID_RUNS * RUN_TRIALS // 10, 3, *overrides)


def size() -> Iterator[str]:
    """The paper's grid with five seeds, in a city ten times as large."""
    larger = ("model.blocks=250", "model.capacity=1000")
    with warm_cluster(1) as client:
        rounds = [
            [
                sweep_seconds(client, "+experiment=phase", "seeds=5", city)
                for city in ("model.blocks=25", *larger)
            ]
            for _ in range(5)
        ]
    for at, city in enumerate(larger, 1):
        yield f"{city}: {spread([own[at] / own[0] for own in rounds])} × the time a trial"


def mesa() -> Iterator[str]:
    from benchmarks.mesa_city import nanoseconds

    yield _against_c(nanoseconds, 3)
