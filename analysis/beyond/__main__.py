import sys

from analysis.beyond import EXPERIMENTS, write_beyond
from analysis.report.command import run_command

ABOUT = f"Answer the open questions from a folder with any of the stores {', '.join(EXPERIMENTS)}."

if __name__ == "__main__":
    sys.exit(run_command("beyond", ABOUT, write_beyond, None))
