# @package _global_
# Ours: the paper's claims under every combination of what it leaves open. `make multiverse` runs it.
grids:
  # The method and its ablations get ten draws of their seed on each split. One fit serves every k.
  clean:
    model: [qgb, w_knn, qgb_euclidean]
    <<: &drawn
      dataset: ${suites.real}
      draws: 10
      probe: experiments.probes.every_k
      score_probabilities: false
      study: multiverse
  noisy:
    model: [qgb, w_knn]
    noise: &readings [gaussian, gaussian_test, gaussian_rows]
    noise.ratio: [0.2, 0.4]
    <<: *drawn
  purity_threshold:
    model: qgb
    model.purity_threshold: [0.5, 0.9, 1.0]
    <<: *drawn
  similarity_threshold:
    model: qgb
    model.similarity_threshold: [0.4, 0.5, 0.6]
    <<: *drawn
  # The rivals get one draw, and share these cells with the other studies. Exact kNN stands for HNSW.
  clean_rivals:
    dataset: ${suites.real}
    model: &rivals [gbknn, glvq, glvq_default, knn, qsvc]
  noisy_rivals:
    dataset: ${suites.real}
    model: *rivals
    noise: *readings
    noise.ratio: [0.2, 0.4]
