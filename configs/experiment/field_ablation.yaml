# @package _global_
# Ours: the ablations, controls and thresholds on the field's 24 tables, since eight datasets show only large effects.
grids:
  field_ablation:
    model: [qgb, p_knn, p_knn_equal, w_knn, lda_centroid, knn,
            lda_knn, centroid, qgb_euclidean, qgb_no_lda, qgb_euclidean_no_lda]
    noise.ratio: [0.0, 0.2]
    <<: &folds
      dataset: ${suites.field}
      prepare.folds: 5
      seeds: [42]
      noise: label_flip
      score_probabilities: false
      study: field_ablation
  field_purity: {<<: *folds, model: qgb, noise.ratio: 0.0, model.purity_threshold: [0.5, 0.9, 1.0]}
  field_similarity: {<<: *folds, model: qgb, noise.ratio: 0.0, model.similarity_threshold: [0.4, 0.5, 0.6]}
