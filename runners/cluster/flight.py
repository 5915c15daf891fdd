"""The tasks that are on the cluster at one time: a bounded queue, whatever the sweep's size."""

import concurrent.futures
import queue
import time
import uuid
from collections import deque
from dataclasses import dataclass

from distributed import Client, Future, KilledWorker

from runners.cluster.plan import RESULT_BYTES, Task
from runners.cluster.task import Outcome, portable_call
from runners.cluster.watch import Watch, unawaited
from runners.errors import SweepError

# The queue's limits, for each thread.
# It must be long enough for an adaptive cluster, which grows only with over 5 s of work waiting.
FEWEST_TASKS, MOST_TASKS, MOST_BYTES = 3, 32, 3 * RESULT_BYTES
FETCHES = 2  # results on their way to the driver at once
SLOW_LINK = 10**6  # bytes a second, which the slowest network should manage
WAKE_SECONDS = 0.25
STRANDED_SECONDS = 5  # without news, before we look for tasks that paused workers hold
REINSTALL = "Install the same version everywhere, and restart the workers."


@dataclass
class _Sent:
    name: tuple[str, str]
    task: Task
    payload: bytes | None
    fetch: concurrent.futures.Future | None = None
    due: float = 0.0  # when its fetch should be over

    @property
    def size(self) -> int:
        return self.task.result_bytes + len(self.payload or b"")

    @property
    def on_time(self) -> bool:
        return self.fetch is None or self.fetch.done() or time.monotonic() < self.due


class Flight:
    """Tasks from submission to arrival. Results wait on the workers until there is room here.

    Nothing blocks on a result, since the worker that holds it may die.
    """

    def __init__(self, client: Client, watch: Watch) -> None:
        self.client, self.watch = client, watch
        self.sent: dict[Future, _Sent] = {}
        self.bytes, self.last_event_at = 0, time.monotonic()
        self.events = queue.SimpleQueue[Future]()  # a task appears when finished, and when fetched
        self.finished = deque[Future]()
        self.fetching = set[Future]()

    def has_room(self) -> bool:
        threads = self.watch.threads
        tasks = len(self.sent) / threads
        return tasks < FEWEST_TASKS or (tasks < MOST_TASKS and self.bytes < MOST_BYTES * threads)

    def submit(self, name: tuple[str, str], payload: bytes | None, task: Task) -> None:
        """The `name` is the task's group, and what to say about it in the dashboard."""
        key = (*name, uuid.uuid4().hex[:8])
        try:
            future = self.client.submit(portable_call(payload), key=key)
        except Exception as error:
            raise _failure(error) from None
        self.sent[future] = _Sent(name, task, payload)
        self.bytes += self.sent[future].size
        future.add_done_callback(self.events.put)

    def receive(self) -> list[Outcome]:
        """One task's outcomes, or none after a short wait."""
        held = [self.sent[future] for future in self.fetching if future.status == "finished"]
        on_time = sum(sent.on_time for sent in held)
        self.watch.check(result_overdue=on_time < len(held))
        for _ in range(min(FETCHES - on_time, len(self.finished))):
            self._fetch(self.finished.popleft())
        try:
            future = self.events.get(timeout=WAKE_SECONDS)
        except queue.Empty:
            silence = time.monotonic() - self.last_event_at
            if silence > STRANDED_SECONDS and self.watch.strands_tasks():
                self._submit_again()
            return []
        self.last_event_at = time.monotonic()
        if (sent := self.sent.get(future)) is None:  # it was submitted again
            return []
        if sent.fetch is None:
            self.finished.append(future)
            return []
        self._forget(future)
        outcomes = _outcomes(sent.fetch, sent.task)
        if outcomes and not sent.fetch.exception():
            self.watch.saw_result()
        return outcomes

    def _forget(self, future: Future) -> _Sent:
        self.bytes -= self.sent[future].size
        self.fetching.discard(future)
        future.release()
        return self.sent.pop(future)

    def _submit_again(self) -> None:
        """Resend the unfinished tasks under new keys, so that they leave the paused workers."""
        self.last_event_at = time.monotonic()
        waiting = [f for f in self.sent if f.status != "finished" and f not in self.finished]
        for future in waiting:
            sent = self._forget(future)
            self.submit(sent.name, sent.payload, sent.task)

    def _fetch(self, future: Future) -> None:
        sent = self.sent[future]
        sent.due = time.monotonic() + self.watch.patience + sent.size / SLOW_LINK
        sent.fetch = unawaited(self.client, lambda: future)
        sent.fetch.add_done_callback(lambda _: self.events.put(future))
        self.fetching.add(future)

    def close(self) -> None:
        for future in self.sent:
            future.release()


def _outcomes(fetch: concurrent.futures.Future, task: Task) -> list[Outcome]:
    try:
        result = fetch.result()
    except (ImportError, AttributeError) as error:  # from unpickling; a run's own errors are caught
        lack = f"A worker lacks this version of schelling-city, or of a library ({error!r})"
        raise SweepError(f"{lack}. {REINSTALL}") from None
    except Exception as error:
        if not (isinstance(error, KilledWorker) and task.where):
            raise _failure(error) from None
        reason = "its task killed several workers in turn, perhaps for lack of memory or walltime"
        return [(where, reason) for where in task.where]
    if isinstance(result, str):
        raise SweepError(f"{result}. {REINSTALL}")
    return [
        (where[rows], outcome)
        for where, outcomes in zip(task.where, result or (), strict=True)
        for rows, outcome in outcomes
    ]


def _failure(error: Exception) -> SweepError:
    return SweepError(f"The cluster failed a task: {error!r}. Run this again to go on.")
