# @package _global_
# As blocks are added, do the runs near the paper's boundary stay split, or close in on one outcome?
name: finite_size
seeds: 150
record: final
model:
  blocks: [12, 25, 50, 100]
  trials_per_cell: 20
  alpha: ${span:0.06,0.13,0.01}
