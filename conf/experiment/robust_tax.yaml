# @package _global_
# What is the cheapest tax that works at every density from 0.1 to 0.4, and for long?
name: robust_tax
seeds: 6  # for each candidate
record: final
design:
  search: true
  target: 0.9
  across: [density, steps]
  max_runs: 60000
model:
  policy: dynamic
  density: [0.1, 0.2, 0.3, 0.4]
  steps: [40, 80]  # the tax ends by step 40, so the city must then hold without it
  trials: 20000  # the paper's 50,000 take longer, and the findings check the answer with those
ranges:
  alpha: [0, 0.5]
  alpha_final: [0, 0.5]
  tax_end: [1, 40]
