# @package _global_
# Can the tax be lifted, and does the gain last ten times as long?
name: tax_end
seeds: 50
points:
  - {policy: static, alpha: 0.8}
  - {policy: dynamic, alpha: 0.1}
  - {policy: dynamic, alpha: 0.2}
  - {policy: threshold, alpha: 1}
model:
  steps: 400
  tax_end: [5, 10, 15, 20, 30, 40, null]
