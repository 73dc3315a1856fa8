# @package _global_
# Ours: the paper's claims under every combination of what it leaves open. `make multiverse` runs it.
grids:
  # The printed scores are judged on the paper's own three splits, with ten draws of the method's seed.
  printed_clean: &printed
    dataset: ${suites.real}
    model: qgb
    draws: 10
    probe: experiments.probes.every_k  # One fit serves every k.
    score_probabilities: false
    study: multiverse
  printed_noisy:
    <<: *printed
    noise: &readings [gaussian, gaussian_test, gaussian_rows]
    noise.ratio: [0.2, 0.4]
  # The test of the clean scores is also put to other models. Of these, only GLVQ has a random start.
  controls: &controls
    dataset: ${suites.real}
    model: [gbknn, knn15, knn, knn_tuned, qsvc, lda_centroid]
    score_probabilities: false
    study: multiverse
  controls_drawn:
    <<: *controls
    model: glvq
    draws: 10
  controls_pca_first:
    <<: *controls
    model: lda_centroid
    model.projection.pca_variance: 0.95
  # The effects are judged on 20 fresh splits, with one draw each.
  clean:
    model: [qgb, qgb_euclidean]
    probe: experiments.probes.every_k
    <<: &fresh
      dataset: ${suites.real}
      seeds: ${suites.fresh_seeds}
      score_probabilities: false
      study: multiverse
  noisy:
    <<: *fresh
    model: qgb
    probe: experiments.probes.every_k
    noise: *readings
    noise.ratio: [0.2, 0.4]
  purity_threshold:
    <<: *fresh
    model: qgb
    probe: experiments.probes.every_k
    model.purity_threshold: [0.5, 0.9, 1.0]
  similarity_threshold:
    <<: *fresh
    model: qgb
    probe: experiments.probes.every_k
    model.similarity_threshold: [0.4, 0.5, 0.6]
  clean_rivals:  # Exact kNN stands for HNSW, as their equal scores in the paper allow.
    <<: *fresh
    model: [gbknn, glvq, knn15, knn, qsvc, lda_centroid]
  noisy_rivals:
    <<: *fresh
    model: [gbknn, glvq, knn15, knn, qsvc]
    noise: *readings
    noise.ratio: [0.2, 0.4]
  # PCA before LDA. On the other five datasets it is the method as written.
  pca_first_printed_clean: &pca_first
    <<: *printed
    model: qgb_pca
    only_datasets: &wide [splice, mushrooms, 20newsgroups]
  pca_first_printed_noisy:
    <<: *pca_first
    noise: *readings
    noise.ratio: [0.2, 0.4]
  pca_first_clean: &pca_first_fresh
    <<: *fresh
    model: qgb_pca
    only_datasets: *wide
    probe: experiments.probes.every_k
  pca_first_noisy:
    <<: *pca_first_fresh
    noise: *readings
    noise.ratio: [0.2, 0.4]
