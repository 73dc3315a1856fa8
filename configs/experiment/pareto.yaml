# @package _global_
# Accuracy against time: one cell at a time, one thread each, short timings repeated.
grids:
  pareto:
    dataset: [ionosphere, 20newsgroups]
    model: [qgb, qgb_pca, gbknn, glvq, knn15, hnsw, knn, qsvc, lda, lda_centroid, lda_knn]
    study: pareto
    stable_timing: true
    score_probabilities: false
    stage: 1
