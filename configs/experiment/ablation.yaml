# @package _global_
# The paper's ablation. Its "Basic" is the HNSW baseline.
grids:
  ablation:
    dataset: ${suites.real}
    model: [hnsw, p_knn, p_knn_equal, p_knn_no_lda, w_knn, qgb]
    noise.ratio: [0.0, 0.2, 0.4]
