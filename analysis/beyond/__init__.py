"""Answers to the questions that the paper leaves open. `make beyond` runs this."""

from analysis.beyond.page import EXPERIMENTS, write_beyond

__all__ = ["EXPERIMENTS", "write_beyond"]
