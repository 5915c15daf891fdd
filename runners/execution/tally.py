"""What a sweep has done so far, for its summary."""

from dataclasses import dataclass, field

import numpy as np

from runners.grid import Grid

FAILURES_SHOWN = 20


@dataclass
class Tally:
    computed: int = 0
    reused: int = 0
    failed: int = 0
    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def fail(self, grid: Grid, where: np.ndarray, reason: str) -> None:
        self.failed += len(where)
        for position in where[: FAILURES_SHOWN - len(self.failures)]:
            run = grid.varied_at(position) | {"seed": grid.seeds[position[-1]]}
            named = " ".join(f"{name}={value}" for name, value in run.items())
            self.failures.append(f"{named}: {reason}")

    def summary(self) -> str:
        failed = f", {self.failed} failed" if self.failed else ""
        return f"{self.computed} runs computed, {self.reused} reused{failed}"

    def failure_report(self) -> str:
        lines = [f"{self.failed} runs failed. The others are kept; running again retries these."]
        lines += self.failures
        if more := self.failed - len(self.failures):
            lines.append(f"and {more} more: those where `done` is false")
        return "\n  ".join(lines)
