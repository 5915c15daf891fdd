# @package _global_
# The city over time, at ρ0 = 0.3 (Figs. 9 to 11).
name: evolution
seeds: 100
model:
  policy: [static, dynamic]
  alpha: [0.1, 0.3, 0.5, 0.9]
