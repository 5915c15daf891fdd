"""Reads a Dataset: its variables, its points and pairs, and what was selected from it."""
