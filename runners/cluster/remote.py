"""A scheduler that someone else started, and that is left running."""

import contextlib
from collections.abc import Iterator

from distributed import Client

from runners.errors import SweepError

CONNECT_SECONDS = 10


@contextlib.contextmanager
def joined(address: str, timeout: float | None) -> Iterator[Client]:
    seconds = min(timeout or CONNECT_SECONDS, CONNECT_SECONDS)
    try:
        client = Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SweepError(
            f"No Dask scheduler can be reached at cluster.address={address}: {error}"
        ) from None
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):  # the scheduler may have stopped answering
            client.close(timeout=seconds)
