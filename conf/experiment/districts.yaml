# @package _global_
# Do blocks of one group join into districts, and does a policy still work then?
name: districts
seeds: 10
points:
  - {alpha: 0, subsidy: 0, quota: null}  # no policy
  - {alpha: 1, subsidy: 0, quota: null}  # the highest tax
  - {alpha: 0, subsidy: 3, quota: null}
  - {alpha: 0, subsidy: 6, quota: null}
  - {alpha: 0, subsidy: 0, quota: 0.1}
  - {alpha: 0, subsidy: 0, quota: 0.05}
model:
  blocks: 100
  capacity: 25
  trials_per_cell: 4
  groups: 2
  density: 0.9
  utility_of: share
  utility_shape: step
  wanted: 0.45
  nearby: [0, 0.17, 0.5, 1]
  moving_cost: 0.1
  turnover: [0, 1]
  policy: static
  steps: 80
  tax_start: 40  # so that the city has sorted itself before a policy begins
