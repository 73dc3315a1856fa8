# @package _global_
# The whole paper.
defaults: [paper_real, million, _self_]
