# @package _global_
# Do residents who like a mix get one?
name: integrationists
seeds: 15
record: final
boundary:
  measure: group_dissimilarity
  threshold: 0.4
model:
  groups: 2
  density: 0.9
  utility_of: share
  utility_shape: tent  # an even mix is best, and being nearly alone of one's group is worst
  utility_full: [0, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9]  # the utility of having no other group near
  capacity: [25, 100]
  trials_per_cell: 20
  policy: [static, dynamic]
  alpha: [0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1]
