from analysis.report.summary.tables import *  # noqa: F403
