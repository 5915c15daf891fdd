"""Every computed figure of the paper, and its numbers beside ours. `make paper` runs this."""

import sys

from analysis.paper.page import EXPERIMENTS, write_paper
from analysis.report.command import run_command

if __name__ == "__main__":
    about = f"Draw the paper from a folder that holds the stores {', '.join(EXPERIMENTS)}."
    sys.exit(run_command("paper", about, write_paper, None))
