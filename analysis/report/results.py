from analysis.report.summary.results import *  # noqa: F403
