# @package _global_
# Compares no policy with a tax, a subsidy and a quota in your own model.city, under five preferences.
name: my_city
model:
  city: ???
  # The three policies. Each point below takes one of these levels, or none.
  alpha: 0.3
  subsidy: 3
  quota: 0.05
  policy: static
  # In each step a tenth of the residents look for a better home, and half of those must move.
  utility_of: share
  vacancy: 0.05
  steps: 20
  move_rate: 0.1
  turnover: 0.5
  moving_cost: 0.1
  trials_per_cell: 5
# Each preference comes first with no policy. `&name` labels it, and `<<: *name` repeats it.
points:
  - &not_alone {utility_shape: step, wanted: 0.05, utility_full: 0, alpha: 0, subsidy: 0, quota: null}
  - {<<: *not_alone, alpha: "${model.alpha}"}
  - {<<: *not_alone, subsidy: "${model.subsidy}"}
  - {<<: *not_alone, quota: "${model.quota}"}

  - &a_fifth {utility_shape: step, wanted: 0.2, utility_full: 0, alpha: 0, subsidy: 0, quota: null}
  - {<<: *a_fifth, alpha: "${model.alpha}"}
  - {<<: *a_fifth, subsidy: "${model.subsidy}"}
  - {<<: *a_fifth, quota: "${model.quota}"}

  - &a_quarter {utility_shape: tent, wanted: 0.25, utility_full: 0.8, alpha: 0, subsidy: 0, quota: null}
  - {<<: *a_quarter, alpha: "${model.alpha}"}
  - {<<: *a_quarter, subsidy: "${model.subsidy}"}
  - {<<: *a_quarter, quota: "${model.quota}"}

  - &half {utility_shape: tent, wanted: 0.5, utility_full: 0.5, alpha: 0, subsidy: 0, quota: null}
  - {<<: *half, alpha: "${model.alpha}"}
  - {<<: *half, subsidy: "${model.subsidy}"}
  - {<<: *half, quota: "${model.quota}"}

  - &majority {utility_shape: quadratic, wanted: 0.7, utility_full: 0, alpha: 0, subsidy: 0, quota: null}
  - {<<: *majority, alpha: "${model.alpha}"}
  - {<<: *majority, subsidy: "${model.subsidy}"}
  - {<<: *majority, quota: "${model.quota}"}
