"""The command: python -m runners.store."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from runners.errors import SweepError
from schelling import SettingError
from schelling.shell import python_m, use_utf8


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
    formats = "a .csv or .tsv file, perhaps with .gz, .bz2 or .xz, or - for standard output"
    export.add_argument("--output", type=path, required=True, help=formats)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    use_utf8()
    argv = sys.argv[1:] if argv is None else argv
    arguments = vars(_parser().parse_args(argv))
    name = arguments.pop("command")
    if name == "merge":
        arguments["command"] = python_m("runners.store", *argv)
    try:
        return getattr(importlib.import_module(f"{__name__}.{name}"), name)(**arguments)
    except BrokenPipeError:  # as with --output - | head
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (SettingError, SweepError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return error.exit_code if isinstance(error, SettingError) else 1
    except KeyboardInterrupt:
        print("Interrupted. No run was lost.", file=sys.stderr)
        return 130
