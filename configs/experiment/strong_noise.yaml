# @package _global_
# Ours: noise strong enough to test the paper's claim of robustness. `make robustness` runs it.
# Three parts of the suite, each under three kinds of noise. The slow ones have three seeds.
grids:
  quick_train:
    <<: &quick
      dataset: [ionosphere, breastcancer, diabetes, german_credit, splice, spambase, mushrooms]
      model: &models [qgb, p_knn, p_knn_equal, w_knn, p_knn_no_lda, lda, lda_centroid, lda_knn, gbknn, glvq, hnsw,
                      knn, qsvc]
      seeds: ${suites.ten_seeds}
    noise: gaussian
    noise.ratio: &train [0.0, 0.4, 1.0, 2.0]
  quick_both: {<<: *quick, noise: gaussian_test, noise.ratio: &both [0.4, 1.0, 2.0]}
  quick_flips: {<<: *quick, noise: label_flip, noise.ratio: &flips [0.1, 0.2, 0.4]}
  wide_train:
    <<: &wide
      dataset: 20newsgroups
      model: *models
    noise: gaussian
    noise.ratio: *train
  wide_both: {<<: *wide, noise: gaussian_test, noise.ratio: *both}
  wide_flips: {<<: *wide, noise: label_flip, noise.ratio: *flips}
  ensemble_train:
    <<: &ensemble
      dataset: ${suites.real}
      model: ensemble
      model.raw_table: false  # Else its categories would escape the noise that the others get.
    noise: gaussian
    noise.ratio: *train
  ensemble_both: {<<: *ensemble, noise: gaussian_test, noise.ratio: *both}
  ensemble_flips: {<<: *ensemble, noise: label_flip, noise.ratio: *flips}
  readings:  # Of the paper's "noise ratio".
    dataset: ${suites.real}
    model: [qgb, knn, glvq, knn15]
    noise: [gaussian, gaussian_test, gaussian_rows, label_flip]
    noise.ratio: [0.2, 0.4]
  purity:
    dataset: ${suites.real}
    model: qgb
    noise: label_flip
    noise.ratio: [0.0, 0.2]
    probe: experiments.probes.pure_balls
    study: purity
