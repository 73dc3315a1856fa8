# @package _global_
# Ours: the layers and the vote, where the graph has thousands of mixed balls.
grids:
  layering:
    dataset: [overlapping, letter]
    model: qgb
    model.purity_threshold: 0.0  # No ball is split, so purities differ.
    model.similarity_threshold: 0.9
    model.beta: [0.0, 0.5, 1.0]
    seeds: [42, 43, 44, 45, 46, 47, 48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60, 61]
    probe: experiments.probes.graph_search
    score_probabilities: false
    study: layering
  vote:  # The weighted vote against the nearest ball, on the same balls.
    dataset: [overlapping, letter]
    model: [qgb, p_knn]
    model.purity_threshold: 0.0
    model.similarity_threshold: 0.9
    noise.ratio: [0.2, 0.4]
    seeds: ${suites.ten_seeds}
    score_probabilities: false
    study: vote
  picture:
    dataset: blobs
    model: qgb
    model.similarity_threshold: [0.3, 0.97]
    seeds: [42]
    probe: experiments.probes.picture
    study: picture
  greedy:  # Searches on a graph small enough to draw.
    dataset: blobs
    model: qgb
    model.purity_threshold: 0.0
    model.similarity_threshold: 0.98
    model.beta: [0.0, 1.0]
    seeds: ${suites.ten_seeds}
    probe: experiments.probes.greedy_search
    study: greedy
