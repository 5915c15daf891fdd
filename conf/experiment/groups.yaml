# @package _global_
# With two groups, does the aimed tax still win, and is a content city a mixed one?
name: groups
seeds: 30
model:
  groups: 2
  policy: [static, dynamic]
  density: [0.6, 0.9]
  alpha: ${span:0,1,0.1}
