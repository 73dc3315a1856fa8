# @package _global_
# The paper's accuracy table, on its two million-row datasets.
grids:  # The slowest come first, so that no core waits long for the last cell.
  million_hnsw:
    model: hnsw_large
    model.name: hnsw
    <<: &large
      dataset: ${suites.million}
      score_probabilities: false
      limits.seconds: 900
      stage: 2
  million_knn:
    model: knn_flat
    model.name: knn
    max_test_rows: 20000  # All 200,000 would take 45 minutes of one core over the six cells.
    <<: *large
  million:
    model: [qgb, gbknn, glvq, qsvc, lda, lda_centroid, lda_knn]
    <<: *large
