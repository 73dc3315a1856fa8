# @package _global_
# All of our own studies.
defaults: [seeds, layering, circuits, adaptive, _self_]
