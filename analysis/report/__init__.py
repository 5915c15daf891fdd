"""Pages and tables. `python -m analysis.report STORE` rewrites the report on a store."""

from collections.abc import Sequence
from pathlib import Path


def main(argv: Sequence[str] | None = None) -> int:
    # Imported late, since a sweep's summary needs the tables but no Matplotlib.
    from analysis.report.command import run_command
    from analysis.report.store_page import write_report
    from analysis.report.summary.results import Results
    from analysis.store.opening import open_store, report_folder

    def rewrite(store: Path) -> Path:
        return write_report(Results(open_store(store, lazy=False)), report_folder(store))

    return run_command("report", "Rewrite the report on X.zarr, in X-report/.", rewrite, argv)
