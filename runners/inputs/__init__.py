"""The files that people write: text in any encoding, and tables of blocks or points."""
