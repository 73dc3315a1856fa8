# @package _global_
# Our own studies, other than those of `make multiverse`, `make robustness` and `make field`.
defaults: [tuned, factorial, field_ablation, layering, circuits, devices, glvq_slope, _self_]
