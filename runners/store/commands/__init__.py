"""The command: python -m runners.store."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

from analysis.shell import exit_status, python_m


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
    words = sys.argv[1:] if argv is None else argv
    return exit_status(lambda: _run(words), "Interrupted. No run was lost.")


def _run(argv: Sequence[str]) -> int:
    arguments = vars(_parser().parse_args(argv))
    name = arguments.pop("command")
    if name == "merge":
        arguments["command"] = python_m("runners.store", *argv)
    return getattr(importlib.import_module(f"{__name__}.{name}"), name)(**arguments)
