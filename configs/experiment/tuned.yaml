# @package _global_
# Ours: the paper's comparison with every method tuned on its training rows. Tuned kNN stands for HNSW too.
grids:
  tuned:
    dataset: ${suites.real}
    model: [qgb_tuned, gbknn_tuned, glvq_tuned, knn_tuned, qsvc_tuned]
    noise.ratio: [0.0, 0.4]
