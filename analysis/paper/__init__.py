"""The page that reproduces the paper: python -m analysis.paper."""

from analysis.paper.page import EXPERIMENTS, write_paper

__all__ = ["EXPERIMENTS", "write_paper"]
