# @package _global_
# What happens to each group as the first one's share falls, and who pays?
name: minority
seeds: 20
model:
  groups: 2
  density: 0.9
  policy: [static, dynamic]
  group_share: [0.05, 0.1, 0.2, 0.3, 0.35, 0.4, 0.45, 0.5]
  alpha: [0, 0.1, 0.2, 0.3, 0.5, 1]
