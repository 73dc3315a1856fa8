# @package _global_
# Ours: a check on GLVQ's slope, on datasets where no comparison reports GLVQ.
grids:
  glvq_slope:
    dataset: [vehicle, segment, wine_quality, phoneme, digits, many_classes, clustered]
    model: glvq
    model.beta: [2, 5, 10, 20, 50]
    score_probabilities: false
    study: glvq_slope
