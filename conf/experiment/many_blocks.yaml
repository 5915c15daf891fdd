# @package _global_
# Does the result hold in a city of more blocks?
name: many_blocks
seeds: 30
record: final
model:
  policy: [static, dynamic]
  blocks: [10, 25, 50, 100, 200]
  trials_per_cell: 20
  alpha: [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
          0.55, 0.6, 0.65, 0.7, 0.8, 0.9, 1]
