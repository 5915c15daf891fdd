# @package _global_
# The paper's grid, refined until each critical tax level is sharp.
name: boundary
record: final
boundary:
  search: true
model:
  policy: [static, dynamic]
  density: ${span:0.1,0.5,0.1}
  alpha: ${span:0,1,0.1}
