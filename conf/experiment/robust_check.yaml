# @package _global_
# Does the tax that `robust_tax` finds hold between its densities, and at ten times the steps?
name: robust_check
seeds: ${span:1000,1039,1}  # none that a search has seen
record: final
model:
  policy: dynamic
  density: ${span:0.1,0.4,0.05}
  steps: [40, 400]
points:
  - {alpha: 0.024, alpha_final: 0.36, tax_end: 14}  # the tax for all four densities
  - {alpha: 0, alpha_final: 0.27, tax_end: 14}  # the cheapest for a density of 0.1 alone
  - {alpha: 0.022, alpha_final: 0.299, tax_end: 12}  # for 0.2
  - {alpha: 0.063, alpha_final: 0.236, tax_end: 13}  # for 0.3
  - {alpha: 0.067, alpha_final: 0.214, tax_end: 10}  # for 0.4
