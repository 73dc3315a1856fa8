# @package _global_
# Ours: the adaptive classifier with each addition off, on more seeds than the report uses.
grids:
  whole: &ablation
    dataset: [vehicle, segment, wine_quality, phoneme, spambase, many_classes, clustered, digits,
              ionosphere, dry_bean, letter]
    model: adaptive
    noise: label_flip
    noise.ratio: [0.0, 0.2]
    seeds: [10, 11, 12, 13, 14, 15]
    study: adaptive_switches
  without_unskew: {<<: *ablation, model.unskew: false}
  without_learn_curves: {<<: *ablation, model.learn_curves: false}
  without_learn_axes: {<<: *ablation, model.learn_axes: false}
  without_learn_reach: {<<: *ablation, model.learn_reach: false}
  without_tolerate_noise: {<<: *ablation, model.tolerate_noise: false}
  without_screen_labels: {<<: *ablation, model.screen_labels: false}
