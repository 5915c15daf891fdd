from analysis.report.summary.design import *  # noqa: F403
