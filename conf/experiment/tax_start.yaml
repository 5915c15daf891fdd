# @package _global_
# Cure or prevention: which taxes mend an overcrowded city, and how late can one start?
name: tax_start
seeds: 40
record: final
model:
  policy: [static, dynamic, threshold]
  steps: 80  # so that the latest tax still has the paper's 40
  tax_start: [0, 2, 5, 10, 20, 40]
  alpha: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
