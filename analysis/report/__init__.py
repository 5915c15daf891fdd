"""Pages and tables. `python -m analysis.report STORE` rewrites the report on a store."""

from collections.abc import Sequence
from pathlib import Path


def main(argv: Sequence[str] | None = None) -> int:
    # Imported late, since a sweep's summary needs the tables but no Matplotlib.
    from analysis.dataset import open_store, report_folder
    from analysis.report import tables
    from analysis.report.command import run_command
    from analysis.report.store_page import write_report

    def rewrite(store: Path) -> Path:
        dataset = open_store(store, lazy=False)
        return write_report(dataset, report_folder(store), tables.boundary_of(dataset))

    return run_command("report", "Rewrite the report on X.zarr, in X-report/.", rewrite, argv)
