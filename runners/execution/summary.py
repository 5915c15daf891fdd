"""How a sweep ends: its summary on standard output, and its report."""

import contextlib
import importlib
import sys

from analysis.colors import isolated
from analysis.shell import python_m
from analysis.store.errors import DamageError
from analysis.store.opening import open_store, report_folder
from runners.execution.tally import Tally
from runners.settings.checks import Settings
from schelling import SettingError


def preload(report: bool) -> None:
    """Import what `conclude` will need. The driver has time for it while the workers run."""
    modules = ["analysis.report.terminal", "scipy.special", "dask.array"]  # xarray loads the last
    if report:
        backends = [f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf")]
        modules += ["analysis.report.store_page", *backends]
    with contextlib.suppress(Exception):  # `conclude` meets the same error, and reports it
        for module in modules:
            importlib.import_module(module)


def conclude(settings: Settings, tally: Tally) -> None:
    """The results are stored by now, so any failure but damage is only a warning."""
    print(f"{settings.output}: {tally.summary()}", *tally.notes, sep="\n", flush=True)
    if settings.grid.fixed["city"]:
        print(_describe_city(settings))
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


def _describe_city(settings: Settings) -> str:
    grid = settings.grid
    if settings.design["search"] and (bounds := settings.ranges.get("vacancy")):
        grid = grid.with_axes({"vacancy": (bounds.low, bounds.high)})
    city = grid.fixed["city"]
    counts = sorted({model.cells for model in grid.models("vacancy")})
    cells = f"{counts[0]:,}" if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,}"
    start = f"{sum(city.residents):,} residents as given" if city.residents else "a random start"
    text = f"The city has {city.blocks:,} blocks, {cells} cells, {start}."
    if city.groups:
        sizes = ", ".join(
            f"{isolated(name)} ({sum(column):,})" for name, column in city.groups.items()
        )
        text += f" Its {'groups are' if len(city.groups) > 1 else 'one group is'} {sizes}."
    if city.left_out:
        text += f" Blocks with no cells were left out: {city.left_out:,}."
    return text
