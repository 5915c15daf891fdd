# @package _global_
# Does the dynamic policy still win at an equal tax bill?
name: tax_bill
seeds: 100
model:
  policy: [static, dynamic]
  alpha: [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1]
