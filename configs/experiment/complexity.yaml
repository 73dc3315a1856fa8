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
  single_queries_by_balls:
    dataset: overlapping
    model: qgb
    model.purity_threshold: 0.0  # So that Ts alone sets the number of balls.
    model.similarity_threshold: [0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.99]
    model.search: [graph, exact]
    <<: *timed
    probe: experiments.probes.single_queries
    study: balls
  single_queries_by_columns:
    dataset: scaling
    dataset.n_features: [128, 256, 512, 1024, 2048]
    model: qgb
    <<: *timed
    probe: experiments.probes.single_queries
    study: query_columns
