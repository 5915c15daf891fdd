"""Everything that changes a store: writing, growing, repairing and merging it."""
