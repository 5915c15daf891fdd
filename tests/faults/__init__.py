"""Slow tests with real processes, kills and queues. `make faults` runs them."""
