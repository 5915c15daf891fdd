"""What the commands of this package share: one path in, a page out, and errors without noise."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path

from analysis.shell import exit_status


def run_command(
    name: str, about: str, write: Callable[[Path], Path], argv: Sequence[str] | None
) -> int:
    """The exit status is 2 for refused input, and 1 for a damaged store or a failure to write."""
    parser = argparse.ArgumentParser(f"python -m analysis.{name}", description=about)
    parser.add_argument("path", type=Path)

    def run() -> int:
        print(write(parser.parse_args(argv).path.expanduser()))
        return 0

    return exit_status(run)
