# @package _global_
# How much more tax does a crowded or a sorted start need than a random one?
name: cure
seeds: 10
record: final
points:  # the report numbers them from 0: crowding, and then three kinds of preference
  - {groups: 1, density: 0.3, utility_of: density, utility_shape: quadratic, wanted: 0.5}
  - {groups: 2, density: 0.9, utility_of: density, utility_shape: quadratic, wanted: 0.5}
  - {groups: 2, density: 0.9, utility_of: share, utility_shape: tent, wanted: 0.5}
  - {groups: 2, density: 0.9, utility_of: share, utility_shape: step, wanted: 0.4}
model:
  start_density: [null, 0.9]  # a random start, and a crowded or sorted one
  utility_full: 0.5  # of the tent
  policy: [static, dynamic, threshold]
  alpha: [0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
