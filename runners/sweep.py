"""The command: python -m runners.sweep."""

import argparse
import atexit
import gc
import itertools
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.shell import exit_status, python_m
from runners.errors import SweepError, warning_of_overwrite
from schelling import __version__

RESUME = "Interrupted. Finished runs are kept: run the same command to resume."


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    # Imports and figures make millions of objects that live on. Scanning them costs seconds.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return exit_status(lambda: _run(_parse(argv), python_m("runners.sweep", *argv)), RESUME)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m runners.sweep", add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("--help", "-h", action="store_true")
    parser.add_argument("--version", action="store_true")
    parser.add_argument("--config-dir", "-cd", type=lambda text: Path(text).expanduser())
    parser.add_argument("--cfg", "-c", choices=["job", "all"])
    parser.add_argument("--resolve", action="store_true")  # what we print is always resolved
    parser.add_argument("--multirun", "-m", action="store_true")  # a list is a dimension anyway
    # A bare --cfg must not take the setting after it for its value.
    completed = [
        "--cfg=job" if word in ("--cfg", "-c") and not following.isalpha() else word
        for word, following in itertools.pairwise([*argv, ""])
    ]
    return parser.parse_intermixed_args(completed)


def _run(arguments: argparse.Namespace, command: str) -> int:
    """Each stage imports what it needs, so that help and refusals come at once."""
    if arguments.version:
        print(f"schelling-city {__version__}")
        return 0
    if arguments.help:
        from runners.settings.usage import usage

        print(usage(arguments.config_dir))
        return 0

    from runners.settings.checks import check_settings
    from runners.settings.compose import compose

    settings = check_settings(compose(arguments.overrides, arguments.config_dir))
    settings.print_notices()
    if arguments.cfg or arguments.resolve:
        import yaml

        style: Any = {"sort_keys": False, "default_flow_style": None, "allow_unicode": True}
        print(yaml.safe_dump(settings.resolved, **style), end="")
        return 0

    from runners.cluster.template import head_start

    with warning_of_overwrite(settings.overwrite):
        with head_start(settings.cluster, settings.engine):  # on another core, during the imports
            from runners.execution.compute import execute
            from runners.execution.summary import conclude, preload

            tally = execute(settings, command, meanwhile=lambda: preload(settings.report))
        conclude(settings, tally)
        if tally.failed:
            raise SweepError(tally.failure_report())
    return 0


if __name__ == "__main__":
    sys.exit(main())
