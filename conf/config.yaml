# `python -m runners.sweep --help` explains each setting.
defaults:
  - cluster: local
  - _self_

model: {}  # its parameters and their defaults are declared in schelling/model.py
columns:
  groups: null
  name: null
  capacity: null
  total: null
shapes:
  file: null
  name: null
seeds: 10
name: sweep
output: results/${name}.zarr
overwrite: false
record: history
engine: numba
report: true
replay: null
points: null
ranges: {}
sample:
  method: null
  size: 256
  seed: 0
boundary:
  along: alpha
  measure: utility
  threshold: ${for_utilities:${.measure},0.9}
  direction: ${improving:${.measure}}
  search: false
  tolerance: 0.01
  max_runs: 50000
design:
  search: false
  measure: utility
  target: ${for_utilities:${.measure},0.95}
  cost: mean_tax_bill
  across: []
  max_runs: 50000
