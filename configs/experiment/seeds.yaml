# @package _global_
# Ours: the comparison again with ten seeds, under feature noise and flipped labels.
grids:
  seeds_gaussian:
    dataset: ${suites.real}
    model: &compared [qgb, gbknn, glvq, hnsw, knn, qsvc, lda, lda_centroid, lda_knn]
    noise: gaussian
    noise.ratio: [0.0, 0.2, 0.4]
    seeds: ${suites.ten_seeds}
  seeds_label_flip:
    dataset: ${suites.real}
    model: *compared
    noise: label_flip
    noise.ratio: [0.2, 0.4]
    seeds: ${suites.ten_seeds}
