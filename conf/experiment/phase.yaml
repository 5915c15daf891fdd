# @package _global_
# The paper's grid: U/N against ᾱ, and the phase diagram (Figs. 6 and 8).
name: phase
model:
  policy: [static, dynamic]
  density: ${span:0.1,0.5,0.1}
  alpha: ${span:0,1,0.1}
