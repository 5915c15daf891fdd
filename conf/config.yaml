# `python -m runners.sweep --help` explains each setting.
defaults:
  - cluster: local
  - _self_

model: {}  # its parameters and their defaults are declared in schelling/model.py
seeds: 10
name: sweep
output: results/${name}.zarr
overwrite: false
record: history
engine: numba
report: true
replay: null
boundary:
  search: false
  tolerance: 0.01
  max_runs: 50000
