"""The command: python -m runners.store."""

import argparse
import importlib
import io
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from runners.errors import SweepError
from schelling import SettingError


def _parser() -> argparse.ArgumentParser:
    def path(text: str) -> Path:
        return Path(text).expanduser()

    parser = argparse.ArgumentParser("python -m runners.store", description="Look after stores.")
    commands = parser.add_subparsers(dest="command", required=True)
    status, check, merge, export = (
        commands.add_parser(name, help=about, description=about)
        for name, about in {
            "status": "Show the settings, the progress and whether a sweep is writing.",
            "check": "Read everything, and exit with 1 if anything is damaged.",
            "merge": "Join stores into a new one. They stay as they are.",
            "export": "Write a CSV file with a row for each finished run.",
        }.items()
    )
    for command in (status, check, export):
        command.add_argument("store", type=path)
    repairs = "mark the affected runs as missing, and rebuild coordinates and tables"
    check.add_argument("--repair", action="store_true", help=repairs)
    merge.add_argument("stores", type=path, nargs="+")
    merge.add_argument("--output", type=path, required=True, help="the new store")
    export.add_argument("--output", type=path, required=True, help="the CSV file")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    arguments = vars(_parser().parse_args(argv))
    name = arguments.pop("command")
    if name == "merge":
        arguments["command"] = shlex.join(["python", "-m", "runners.store", *argv])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # for terminals that have no α
    try:
        return getattr(importlib.import_module(f"{__name__}.{name}"), name)(**arguments)
    except (SettingError, SweepError, OSError) as error:
        from analysis.store.files import DamageError

        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, SettingError) and not isinstance(error, DamageError) else 1
    except KeyboardInterrupt:
        print("Interrupted. No run was lost.", file=sys.stderr)
        return 130
