# Control: the paper's method without its quantum part. A row joins a ball within 2·arccos √Ts of the seed.
defaults: [qgb, _self_]

name: qgb_euclidean
kernel: euclidean
