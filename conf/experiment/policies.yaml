# @package _global_
# Which of a tax, a subsidy and a quota cures a sorted city, at what cost, and who pays?
name: policies
seeds: 20
points:
  - {alpha: 0, subsidy: 0, quota: null}  # no policy
  - {alpha: 1, subsidy: 0, quota: null}  # the highest tax
  - {alpha: 0, subsidy: 1, quota: null}
  - {alpha: 0, subsidy: 2, quota: null}
  - {alpha: 0, subsidy: 3, quota: null}
  - {alpha: 0, subsidy: 6, quota: null}
  - {alpha: 0, subsidy: 0, quota: 0.2}  # no group may pass 70% of a block
  - {alpha: 0, subsidy: 0, quota: 0.1}  # or 60%
model:
  groups: 2
  density: 0.9
  start_density: 0.9  # the groups start apart
  utility_of: share
  utility_shape: step
  wanted: 0.4
  moving_cost: 0.1
  turnover: [0, 1]
  capacity: [25, 100]
  trials_per_cell: 20
  policy: static
