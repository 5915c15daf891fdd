"""References that share no code with the engines, and the harness that holds them to those."""
