# @package _global_
# Everything in the paper but the million-row datasets.
defaults: [accuracy_real, robustness, ablation, sensitivity, pareto, complexity, errata, _self_]
