"""The workers that a sweep runs on, whatever kind of cluster holds them."""

import contextlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from runners.interrupts import uninterrupted

if TYPE_CHECKING:
    from distributed import Client

    from runners.cluster.dispatch import Dispatcher


class Pool:
    """The cluster that `options` describe, or `client`'s. It stops only a cluster that it started.

    Making one costs nothing: Dask is imported, and the cluster started, by `connect`.
    """

    def __init__(self, options: Mapping[str, Any], client: "Client | None" = None) -> None:
        self.options, self.client = options, client
        self._stack = contextlib.ExitStack()
        self._dispatcher: Dispatcher | None = None

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *_: object) -> None:
        # On a busy machine Dask may give up waiting for a killed worker. Nothing is lost by that.
        with uninterrupted(), contextlib.suppress(TimeoutError):
            self._stack.close()

    def connect(self) -> "Dispatcher":
        """Start or join the cluster, the first time, and wait until a worker has run our code."""
        if self._dispatcher is None:
            from runners.cluster.dispatch import Dispatcher
            from runners.cluster.start import open_client
            from runners.cluster.watch import Watch

            workers, jobs = 1, None
            if self.client is None:
                workers = self.options.get("workers") or 1
                self.client, jobs = open_client(self.options, self._stack)
            watch = Watch(self.client, self.options.get("timeout"), workers, jobs)
            self._dispatcher = Dispatcher(self.client, watch)
            self._dispatcher.try_a_worker()
        return self._dispatcher
