# @package _global_
# The paper's accuracy table, on all ten datasets.
defaults: [accuracy_real, million, _self_]
