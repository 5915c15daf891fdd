# @package _global_
# Does the benefit survive the tent utility?
name: tent
seeds: 50
record: final
model:
  policy: [static, dynamic]
  utility_shape: tent
  utility_full: [0, 0.25, 0.5, 0.75]
  alpha: [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1]
