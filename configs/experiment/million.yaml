# @package _global_
# The paper's accuracy table, on its two million-row datasets.
grids:
  million:
    dataset: ${suites.million}
    model: [qgb, gbknn, glvq, hnsw, qsvc, lda, lda_centroid, lda_knn]
    score_probabilities: false
    limits.seconds: 900
    stage: 2
  million_knn:
    dataset: ${suites.million}
    model: knn_flat
    model.name: knn
    score_probabilities: false
    limits.seconds: 900
    stage: 2
