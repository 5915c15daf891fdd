"""Two cities side by side in the browser, on the real engine: python -m analysis.explore."""
