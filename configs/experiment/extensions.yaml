# @package _global_
# Ours: can the method be mended, and when does entanglement help? `make extensions` runs it.
grids:
  repairs:
    model: [qgb, qgb_recursive, qgb_size_vote, qgb_repaired, lda_knn, knn]
    <<: &flipped
      dataset: ${suites.field}
      prepare.folds: 5
      seeds: [42]
      noise: label_flip
      noise.ratio: [0.0, 0.2]
      score_probabilities: false
      study: repairs
  more_neighbours: &fifteen {<<: *flipped, model: lda_knn, model.n_neighbors: 15}
  repairs_unseen:
    <<: *flipped
    dataset: ${suites.unseen}
    model: [qgb, qgb_recursive, qgb_size_vote, qgb_repaired, lda_knn, knn]
  more_neighbours_unseen: {<<: *fifteen, dataset: "${suites.unseen}"}
  entanglement:
    # The field's tables of at most 2,500 rows that have six columns or more.
    dataset: [anneal, breastcancer, car, credit_approval, diabetes, german_credit, ilpd, ionosphere,
              mfeat_fourier, qsar_biodeg, segment, soybean, vehicle, yeast]
    model: &kernels [qgb_iqp, qgb_iqp_separable, qgb_rbf]
    prepare.folds: 5
    seeds: [42]
    score_probabilities: false
    study: entanglement
  positive_control:  # Its four columns are the angles, so it has no projection.
    dataset: quantum_labels
    dataset.random_state: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
    model: *kernels
    model.projection: null
    model.lda: false
    model.metric: [fidelity, euclidean]
    seeds: [42]
    score_probabilities: false
    study: positive_control
