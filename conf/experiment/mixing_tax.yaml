# @package _global_
# The cheapest tax under each policy that keeps two groups mixed in a full city.
name: mixing_tax
seeds: 12  # for each candidate
record: final
design:
  search: true
  measure: group_dissimilarity
  target: 0.25
  max_runs: 21000
model:
  groups: 2
  density: 0.9
  policy: [static, dynamic, threshold]
ranges:
  alpha: [0, 1]
  alpha_center: [0.3, 0.8]
