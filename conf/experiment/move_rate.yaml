# @package _global_
# U/N against the share of residents who may move (Fig. 7).
name: move_rate
seeds: 100
model:
  policy: [static, dynamic]
  density: 0.2
  alpha: 0.5
  move_rate: ${span:0.1,1,0.1}
