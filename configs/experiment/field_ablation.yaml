# @package _global_
# Ours: the ablations on the field's 24 tables, since eight datasets can show only large effects.
grids:
  field_ablation:
    dataset: ${suites.field}
    model: [qgb, p_knn, p_knn_equal, w_knn, lda_centroid, knn]
    prepare.folds: 5
    seeds: [42]
    noise: label_flip
    noise.ratio: [0.0, 0.2]
    score_probabilities: false
    study: field_ablation
