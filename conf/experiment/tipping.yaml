# @package _global_
# At what threshold does a city sort itself, for several sizes of block, and what tax prevents it?
name: tipping
seeds: 10
record: final
boundary:
  along: wanted
  measure: group_dissimilarity
  threshold: 0.4
  direction: rising
model:
  groups: 2
  density: 0.9
  utility_of: share
  utility_shape: step
  wanted: ${span:0.2,0.55,0.05}
  capacity: [10, 25, 100]
  trials_per_cell: 20
  policy: [static, dynamic]
  alpha: [0, 0.02, 0.05, 0.2, 0.5, 1]
