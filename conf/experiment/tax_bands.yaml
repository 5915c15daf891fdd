# @package _global_
# How few tax bands keep the benefit?
name: tax_bands
seeds: 100
record: final
model:
  alpha_levels: [2, 3, 4, 6, 10, null]
  alpha: [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1]
