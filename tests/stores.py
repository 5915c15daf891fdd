"""Sweeps with the real writer but no cluster, for tests that need many of them."""

import functools
from dataclasses import asdict
from unittest import mock

import numpy as np

from runners.execution import compute
from runners.settings.checks import check_settings
from runners.settings.compose import compose
from runners.store.commands import main
from schelling import Model, simulate
from tests.commands import TINY

defaults = functools.cache(compose)


@functools.cache
def one_run(model, seed, engine, record):
    run = asdict(simulate(model, seed=seed, engine=engine, record=record))
    return {name: np.array([values]) for name, values in run.items() if values is not None}


class InProcess:
    """Stands in for the pool of workers."""

    def __init__(self, *_):
        pass

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def connect(self):
        return self

    def run(self, grid, missing, _name, engine, record, **_):
        for position in np.argwhere(missing):
            model = Model(**grid.fixed, **grid.varied_at(position))
            yield [(position[None], one_run(model, int(grid.seeds[position[-1]]), engine, record))]


def execute(config):
    with mock.patch.object(compute, "Pool", InProcess):
        return compute.execute(check_settings(config), "a test")


def fill(output, *, seeds=2, settings=(), **model):
    """Like the `sweep` fixture, but it returns the tally."""
    config = defaults() | {"output": output, "seeds": seeds, "report": False}
    for key, value in (dict(settings) | {"model": TINY | model}).items():
        config[key] = config[key] | value if isinstance(config[key], dict) else value
    return execute(config)


def replay(source, output):
    return execute(defaults() | {"replay": source, "output": output})


def command(*arguments):
    return main(list(map(str, arguments)))
