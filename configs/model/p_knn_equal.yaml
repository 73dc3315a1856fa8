# Ablation: the other reading of P-kNN, an equal vote of the k nearest balls.
defaults: [qgb, _self_]

name: p_knn_equal
voting: uniform
