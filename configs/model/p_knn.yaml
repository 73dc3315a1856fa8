# Ablation: no weighted vote. The nearest ball decides.
defaults: [qgb, _self_]

name: p_knn
voting: nearest
