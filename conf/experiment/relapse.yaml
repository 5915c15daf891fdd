# @package _global_
# Can a tax mix a city that has already split, and can it ever be lifted?
name: relapse
seeds: 20
record: final
model:
  groups: 2
  density: 0.9
  policy: [static, dynamic, threshold]
  steps: 160
  tax_start: [0, 40]
  tax_end: [20, 80, null]
  alpha: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1]
