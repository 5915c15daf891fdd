"""The files that people write: YAML settings, and tables of blocks or points."""
