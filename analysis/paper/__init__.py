"""The page that reproduces the paper: python -m analysis.paper."""
