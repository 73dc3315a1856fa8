# Ablation: a third reading of P-kNN, with no LDA. Each column is a qubit.
defaults: [p_knn, _self_]

name: p_knn_no_lda
lda: false
search: exact  # Nearly every row is a ball of its own, and a graph over those is slow to build.
