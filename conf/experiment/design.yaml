# @package _global_
# The cheapest tax under each policy that brings mean U/N to 0.95.
name: design
seeds: 12  # for each candidate
record: final
design:
  search: true
model:
  policy: [static, dynamic, threshold]
ranges:
  alpha: [0, 1]
  alpha_center: [0.3, 0.8]
  tax_end: [1, 40]
