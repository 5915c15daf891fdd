# @package _global_
# Does a mild threshold still sort a city if content residents stay, or move only when they must?
name: moving
seeds: 20
boundary:
  along: wanted
  measure: group_dissimilarity
  threshold: 0.4
  direction: rising
points:
  - {moving_cost: 0, turnover: 0}  # content residents wander, as in the paper
  - {moving_cost: 0.1, turnover: 0}  # they stay, as in Schelling's model
  - {moving_cost: 0.1, turnover: 1}  # they stay, but a tenth must leave home in each step
model:
  groups: 2
  density: 0.9
  utility_of: share
  utility_shape: step
  wanted: ${span:0.25,0.5,0.05}
  capacity: [25, 100]
  trials_per_cell: 20
  policy: static
  alpha: [0, 0.05, 0.2]
