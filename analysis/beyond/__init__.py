"""Answers to the questions that the paper leaves open. `make beyond` runs this."""

from analysis.beyond.page import write_beyond
from analysis.beyond.questions import EXPERIMENTS

__all__ = ["EXPERIMENTS", "write_beyond"]
