"""How a sweep ends: its summary on standard output, and its report."""

import shlex
import sys

from analysis.dataset import open_store, report_folder
from runners.settings.checks import Settings
from runners.tally import Tally

TABLE_ROWS = 40


def conclude(settings: Settings, tally: Tally) -> None:
    """The results are safe by now, so a failure here is only a warning."""
    print(f"{settings.output}: {tally.summary()}", *tally.notes, sep="\n", flush=True)
    if city := settings.grid.fixed["city"]:
        start = (
            f"{sum(city.residents):,} residents as given" if city.residents else "a random start"
        )
        print(f"The city has {len(city.capacity):,} blocks, {sum(city.capacity):,} cells, {start}.")
    folder = report_folder(settings.output)
    rewrite = shlex.join(["python", "-m", "analysis.report", str(settings.output)])
    try:
        from analysis.report.tables import boundary_of, boundary_table

        dataset = open_store(settings.output, lazy=False)
        boundary = boundary_of(dataset)
        if boundary is not None:
            print("\nCritical α, where mean U/N first passes 0.9, with its 95% interval:")
            table = boundary_table(boundary)
            print(table.to_string(index=False, max_rows=TABLE_ROWS), flush=True)
        if settings.report:
            from analysis.report.store_page import write_report

            print(f"\nReport: {write_report(dataset, folder, boundary)}")
        elif tally.computed and (folder / "index.html").exists():
            print(f"\n{folder} is now out of date. Rewrite it with: {rewrite}")
    except Exception as error:
        failure = f"The results are stored, but the report failed: {error!r}."
        print(failure, f"Try again with: {rewrite}", file=sys.stderr)
