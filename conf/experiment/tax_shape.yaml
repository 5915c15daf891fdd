# @package _global_
# Does a triangle work as well as the Gaussian, and is ½ the best centre?
name: tax_shape
seeds: 50
record: final
model:
  policy: [dynamic, triangle]
  alpha_center: [0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7]
  alpha: [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1]
