# @package _global_
# Do the taxes that `mixing_tax` finds hold at ten times the steps?
name: lasting_mix
seeds: ${span:1000,1019,1}  # none that a search has seen
model:
  groups: 2
  density: 0.9
  steps: 400
points:
  - {policy: static, alpha: 0.173, alpha_center: 0.5}
  - {policy: dynamic, alpha: 0.249, alpha_center: 0.506}
  - {policy: threshold, alpha: 0.177, alpha_center: 0.348}
