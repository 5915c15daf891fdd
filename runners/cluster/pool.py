"""The workers that a sweep runs on, whatever kind of cluster holds them."""

import contextlib
import logging
import sys
import warnings
from collections.abc import Generator, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from runners.cluster.local import template
from runners.cluster.task import Outcome
from runners.grid import Grid
from runners.interrupts import shielding_children, uninterrupted

if TYPE_CHECKING:
    from distributed import Client

    from runners.cluster.dispatch import Dispatcher


class Pool:
    """The cluster that `options` describe, or else `client`'s. It stops only what it starts.

    Making one costs nothing: Dask is imported, and the cluster started, by `connect`.
    """

    def __init__(self, options: Mapping[str, Any], client: "Client | None" = None) -> None:
        self.options, self.client = options, client
        self._stack = contextlib.ExitStack()
        self._dispatcher: Dispatcher | None = None

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def warm_up(self, engine: str) -> None:
        """Let local workers load their code while the caller does other work. Does not block."""
        local = self.client is None and not {"address", "_target_"} & set(self.options)
        if local and not template.running:
            self._stack.enter_context(template.started(engine))

    def connect(self) -> "Dispatcher":
        """Start or join the cluster, the first time, and wait until a worker has run our code."""
        if self._dispatcher is None:
            from runners.cluster.dispatch import Dispatcher
            from runners.cluster.watch import Watch

            workers, jobs = 1, None
            if self.client is None:
                workers = self.options.get("workers") or 1
                self.client, jobs = self._open()
            watch = Watch(self.client, self.options.get("timeout"), workers, jobs)
            self._dispatcher = self._stack.enter_context(
                contextlib.closing(Dispatcher(self.client, watch))
            )
            self._dispatcher.try_a_worker()
        return self._dispatcher

    def dispatch(
        self,
        grid: Grid,
        missing: np.ndarray,
        *,
        name: str,
        engine: str,
        record: str,
        keep_bar: bool,
    ) -> Generator[list[Outcome], None, None]:
        """Compute the grid's `missing` runs. Yields what has arrived, if anything, every second.

        Each outcome has its runs' positions in the grid, with a column for each dimension.
        """
        return self.connect().run(grid, missing, name, engine, record, keep_bar)

    def close(self) -> None:
        # On a busy machine Dask may give up waiting for a killed worker. Nothing is lost by that.
        with uninterrupted(), contextlib.suppress(TimeoutError):
            self._stack.close()

    def _open(self) -> tuple["Client", Any]:
        from distributed import Client

        from runners.cluster import custom, remote
        from runners.cluster.local import workers as local

        options, stack, jobs = self.options, self._stack, None
        stack.enter_context(_quiet())
        if "address" in options:
            client = stack.enter_context(remote.joined(options["address"], options.get("timeout")))
        else:
            stack.enter_context(local.main_not_imported())
            with shielding_children():
                if "_target_" in options:
                    cluster, jobs = custom.start(options, stack)
                else:
                    cluster = local.start(options, stack)
                client = stack.enter_context(Client(cluster, set_as_default=False))
        if options.get("dashboard", True):
            print(f"Dashboard: {client.dashboard_link}", file=sys.stderr, flush=True)
        return client, jobs


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs pages on a closed connection or a dead worker. We report what matters ourselves."""
    loggers = [logging.getLogger(n) for n in ("distributed", "tornado", "bokeh", "asyncio")]
    loggers += [logging.getLogger(n) for n in ("distributed.client", "tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Port \d+ is already in use")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
