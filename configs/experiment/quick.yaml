# @package _global_
# A small pass through the whole pipeline. Datasets that cannot be had are left out, and named.
allow_missing_data: true
grids:
  tables:
    dataset: [ionosphere, breastcancer, diabetes]
    model: [qgb, gbknn, glvq, knn15, hnsw, knn, qsvc, lda, lda_centroid, lda_knn,
            p_knn, p_knn_equal, w_knn]
    noise.ratio: [0.0, 0.2, 0.4]
  purity_threshold:
    dataset: [ionosphere, breastcancer, diabetes]
    model: qgb
    model.purity_threshold: [0.5, 0.6, 0.7, 0.9, 1.0]
  similarity_threshold:
    dataset: [ionosphere, breastcancer, diabetes]
    model: qgb
    model.similarity_threshold: [0.4, 0.5, 0.6, 0.9, 0.999]
  generated:
    dataset: ${suites.million}
    dataset.n_samples: 3000
    model: ${suites.paper_models}
