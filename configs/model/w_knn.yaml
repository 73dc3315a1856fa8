# Ablation: layers drawn at random, with no shift by purity.
defaults: [qgb, _self_]

name: w_knn
beta: 0.0
