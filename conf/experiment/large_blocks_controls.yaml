# @package _global_
# Is the trend in large_blocks only an effect of its fixed temperature, or of its 40 steps?
name: large_blocks_controls
seeds: 10
record: final
points:
  - {temperature: 0.0025, steps: 40}
  - {temperature: 0.04, steps: 40}
  - {temperature: 0.01, steps: 160}
model:
  policy: [static, dynamic]
  capacity: [20, 100, 400]
  trials_per_cell: 20
  alpha: [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
          0.55, 0.6, 0.65, 0.7, 0.8, 0.9, 1]
