"""What the commands of this package share: one path in, a page out, and errors without noise."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from schelling import SettingError
from schelling.shell import use_utf8


def run_command(
    name: str, about: str, write: Callable[[Path], Path], argv: Sequence[str] | None
) -> int:
    """The exit status is 2 for refused input, and 1 for a damaged store or a failure to write."""
    use_utf8()
    parser = argparse.ArgumentParser(f"python -m analysis.{name}", description=about)
    parser.add_argument("path", type=Path)
    try:
        print(write(parser.parse_args(argv).path.expanduser()))
    except (SettingError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return error.exit_code if isinstance(error, SettingError) else 1
    return 0
