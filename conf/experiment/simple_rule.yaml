# @package _global_
# Is a simple rule enough? The threshold beside the Gaussian, by all three costs.
name: simple_rule
seeds: 100
record: final
model:
  policy: [dynamic, threshold]
  alpha_center: [0.5, 0.6]
  alpha: [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
          0.55, 0.6, 0.65, 0.7, 0.8, 0.9, 1]
