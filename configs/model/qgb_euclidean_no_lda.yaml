# Control: the paper's method with neither LDA nor its quantum part.
defaults: [qgb_no_lda, _self_]

name: qgb_euclidean_no_lda
kernel: euclidean
