# Control: the paper's method without LDA. Each column is a qubit.
defaults: [qgb, _self_]

name: qgb_no_lda
lda: false
search: exact  # Nearly every row may be a ball of its own, and a graph over those is slow to build.
