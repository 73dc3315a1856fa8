# @package _global_
# Time against the number of rows and of columns.
grids:
  rows:
    dataset: scaling
    dataset.n_samples: [4000, 8000, 16000, 32000]
    model: [qgb, gbknn, glvq, hnsw, knn]
    <<: &timed
      seeds: [42]
      stable_timing: true
      score_probabilities: false
      stage: 1
    study: rows
  rows_qgb:  # Far enough for fixed costs to vanish.
    dataset: scaling
    dataset.n_samples: [64000, 128000, 256000, 512000]
    model: qgb
    <<: *timed
    study: rows
  rows_qsvc:  # Its Gram matrix has N² entries.
    dataset: scaling
    dataset.n_samples: [1000, 2000, 4000, 8000]
    model: qsvc
    <<: *timed
    study: rows
  columns:
    dataset: scaling
    dataset.n_features: [128, 256, 512, 1024, 2048]
    model: ${suites.paper_models}
    <<: *timed
    study: columns
