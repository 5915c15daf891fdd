# @package _global_
# How do a few altruists compare with a tax?
name: altruists
seeds: 100
record: final
model:
  policy: static
  alpha: 0
  altruists: [0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8, 1]
