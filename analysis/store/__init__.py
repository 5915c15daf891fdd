"""The store's format, once: its names and variables, opening it, and finding damage."""
