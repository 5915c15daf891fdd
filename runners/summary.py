"""How a sweep ends: its summary on standard output, and its report."""

import sys

from runners.settings import Settings
from runners.tally import Tally

TABLE_ROWS = 40


def conclude(settings: Settings, tally: Tally) -> None:
    """The results are safe by now, so a failure here is only a warning."""
    print(f"{settings.output}: {tally.summary()}", *tally.notes, sep="\n", flush=True)
    try:
        from analysis import open_store
        from analysis.tables import boundary_of, boundary_table

        dataset = open_store(settings.output, lazy=False)
        boundary = boundary_of(dataset)
        if boundary is not None:
            print("\nCritical α, where mean U/N first passes 0.9, with its 95% interval:")
            table = boundary_table(boundary)
            print(table.to_string(index=False, max_rows=TABLE_ROWS), flush=True)
        if settings.report:
            from analysis.report import report_folder, write_report

            print(f"\nReport: {write_report(dataset, report_folder(settings.output), boundary)}")
    except Exception as error:
        print(
            f"The results are stored, but the report failed: {error!r}. "
            f"Try again with: python -m analysis.report {settings.output}",
            file=sys.stderr,
        )
