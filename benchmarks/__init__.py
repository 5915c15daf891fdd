"""Speed and scale: `make bench`, or `make bench ONLY="grid lone"`."""
