from analysis.report.summary.wording import *  # noqa: F403
