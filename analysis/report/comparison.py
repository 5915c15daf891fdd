from analysis.report.summary.comparison import *  # noqa: F403
