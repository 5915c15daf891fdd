# @package _global_
# U/N after one step, against the number of trials (Fig. 5).
name: trials
seeds: 100
model:
  policy: static
  alpha: 0
  move_rate: 1
  steps: 1
  trials: [100, 200, 500, 1000, 2000, 5000, 10000, 15000, 20000, 30000, 40000, 50000, 100000]
