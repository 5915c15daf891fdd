"""How a sweep ends: its summary on standard output, and its report."""

import contextlib
import importlib
import sys

from analysis.shell import python_m
from analysis.store.errors import DamageError
from analysis.store.opening import open_store, report_folder
from runners.execution.tally import Tally
from runners.settings.checks import Settings
from schelling import City, SettingError


def preload(report: bool) -> None:
    """Import what `conclude` will need. The driver has time for it while the workers run."""
    modules = ["analysis.report.terminal", "scipy.special"]
    if report:
        backends = [f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf")]
        modules += ["analysis.report.store_page", *backends]
    with contextlib.suppress(Exception):  # `conclude` meets the same error, and reports it
        for module in modules:
            importlib.import_module(module)


def conclude(settings: Settings, tally: Tally) -> None:
    """The results are stored by now, so any failure but damage is only a warning."""
    print(f"{settings.output}: {tally.summary()}", *tally.notes, sep="\n", flush=True)
    if city := settings.grid.fixed["city"]:
        print(_describe(city))
    folder = report_folder(settings.output)
    rewrite = python_m("analysis.report", settings.output)
    try:
        from analysis.report.summary.results import Results
        from analysis.report.terminal import summarize

        results = Results(open_store(settings.output, lazy=False))
        if summary := summarize(results):
            print(f"\n{summary}", flush=True)
        if settings.report:
            from analysis.report.store_page import write_report

            print(f"\nReport: {write_report(results, folder)}")
        elif tally.computed and (folder / "index.html").exists():
            print(f"\n{folder} is now out of date. Rewrite it with: {rewrite}")
    except DamageError:
        raise
    except Exception as error:
        reason = str(error) if isinstance(error, OSError | SettingError) else repr(error)
        failure = f"The results are stored, but the report failed: {reason.rstrip('.')}."
        print(failure, f"Try again with: {rewrite}", file=sys.stderr)


def _describe(city: City) -> str:
    start = f"{sum(city.residents):,} residents as given" if city.residents else "a random start"
    text = f"The city has {len(city.capacity):,} blocks, {sum(city.capacity):,} cells, {start}."
    if city.groups:
        sizes = ", ".join(f"{name} ({sum(counts):,})" for name, counts in city.groups.items())
        text += f" Its groups are {sizes}."
    return text
