# @package _global_
# Ours: what earns the accuracy. With and without LDA; rows, balls or class means; fidelity or a plain radius.
# Clean, with strong noise on the training rows, and with flipped labels. 20newsgroups is slow, and has three seeds.
grids:
  gaussian:
    <<: &quick
      dataset: [ionosphere, breastcancer, diabetes, german_credit, splice, spambase, mushrooms]
      seeds: ${suites.ten_seeds}
    model: &corners [knn, qgb_no_lda, qgb_euclidean_no_lda, centroid, lda_knn, qgb, qgb_euclidean, lda_centroid]
    noise.ratio: [0.0, 2.0]
  flips: {<<: *quick, model: *corners, noise: label_flip, noise.ratio: 0.2}
  wide_gaussian: {dataset: 20newsgroups, model: *corners, noise.ratio: [0.0, 2.0]}
  wide_flips: {dataset: 20newsgroups, model: *corners, noise: label_flip, noise.ratio: 0.2}
  # Cases built to favour the kernel: no line parts the classes, and without LDA both columns become qubits.
  nonlinear:
    <<: &nonlinear
      dataset: [checkerboard, rings]
      seeds: ${suites.ten_seeds}
      score_probabilities: false
      study: nonlinear
    model: [qgb, qgb_euclidean, qgb_no_lda, qgb_euclidean_no_lda]
    model.similarity_threshold: [0.3, 0.9, 0.99]
  nonlinear_rivals: {<<: *nonlinear, model: [knn, logistic]}
