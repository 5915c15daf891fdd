# @package _global_
# Do taxes that a search for the cheapest found hold at ten times the steps, and at other densities?
name: designed_tax
seeds: ${span:1000,1039,1}  # none that a search has seen
record: final
model:
  density: [0.1, 0.2, 0.3, 0.4]
  steps: [40, 400]
points:
  - {policy: threshold, alpha: 0.615, alpha_center: 0.463, tax_end: 15}  # the least bill
  - {policy: dynamic, alpha: 0.183, alpha_center: 0.472, tax_end: 15}  # the least α faced
  - {policy: threshold, alpha: 0.558, alpha_center: 0.542, tax_end: 20}  # the least mean α
  - {policy: threshold, alpha: 0.615, alpha_center: 0.463, tax_end: null}  # the first, never lifted
  - {policy: dynamic, alpha: 0.17, alpha_center: 0.5, tax_end: null}  # the paper's rule
