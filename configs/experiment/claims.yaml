# @package _global_
# What the claims on scores need under one reading of the paper. `make claims` runs what results/ lacks of it.
grids:
  printed: &printed
    dataset: ${suites.real}
    model: qgb
    draws: 10
    probe: experiments.probes.every_k  # With k = 1 it gives the nearest ball.
    score_probabilities: false
    study: multiverse
  printed_noisy:
    <<: *printed
    noise.ratio: [0.2, 0.4]
  method: &method
    <<: *printed
    seeds: ${suites.fresh_seeds}
    draws: 1
  method_noisy:
    <<: *method
    noise.ratio: [0.2, 0.4]
  plain_distance:
    <<: *method
    model: qgb_euclidean
  purity_threshold:
    <<: *method
    model.purity_threshold: [0.5, 0.9, 1.0]
  similarity_threshold:
    <<: *method
    model.similarity_threshold: [0.4, 0.5, 0.6]
  rivals:
    <<: *method
    model: [gbknn, glvq, hnsw, knn15, knn, qsvc]
    probe: null
    noise.ratio: [0.0, 0.2, 0.4]
