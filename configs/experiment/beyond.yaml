# @package _global_
# Our own studies, other than those of `make robustness` and `make field`.
defaults: [tuned, field_ablation, layering, circuits, devices, adaptive, glvq_slope, _self_]
