# @package _global_
# Which of the paper's parameters matter, under each policy?
name: sensitivity
seeds: 2  # the fewest that measure the seeds' noise
record: final
sample:
  method: saltelli
  size: 256
model:
  policy: [static, dynamic]
ranges:
  density: [0.1, 0.5]
  alpha: [0, 1]
  move_rate: [0.05, 1, log]  # a run has ⌈4/r⌉ steps, so each resident gets as many turns
  temperature: [0.001, 0.1, log]
  blocks: [16, 36]
  capacity: [50, 150]
  trials_per_cell: [8, 40, log]  # M from 20,000 to 100,000 in the paper's city
