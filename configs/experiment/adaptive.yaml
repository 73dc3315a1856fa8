# @package _global_
# Ours: the adaptive classifier beside its peers, under a budget of balls, and with each addition off.
grids:
  wider_gaussian:
    dataset: ${suites.wider}
    model: &peers [adaptive, qgb, lda, knn, knn_tuned, svm, boosting]
    noise: gaussian
    noise.ratio: [0.0, 0.4]
  wider_label_flip:
    dataset: ${suites.wider}
    model: *peers
    noise: label_flip
    noise.ratio: 0.2
  adaptive_real:
    dataset: ${suites.real}
    model: [adaptive, qgb, lda, knn, knn_tuned]  # The SVM and boosting take minutes on 20newsgroups.
  further:
    dataset: [iris, wine, digits, many_classes, clustered]
    model: *peers
    study: further
  budget:
    dataset: [vehicle, segment, phoneme, dry_bean]
    model: adaptive
    model.max_balls: [8, 16, 64, 256, 1024]
    study: budget
  adaptive_whole: &ablation
    dataset: [vehicle, segment, wine_quality, phoneme, spambase, many_classes]
    model: adaptive
    noise: label_flip
    noise.ratio: [0.0, 0.2]
    study: adaptive_ablation
  without_validation: {<<: *ablation, model.plan: fine}
  without_unskew: {<<: *ablation, model.unskew: false}
  without_learn_curves: {<<: *ablation, model.learn_curves: false}
  without_learn_axes: {<<: *ablation, model.learn_axes: false}
  without_learn_centers: {<<: *ablation, model.learn_centers: false}
  without_learn_reach: {<<: *ablation, model.learn_reach: false}
  without_perturb: {<<: *ablation, model.perturb: false}
  without_tolerate_noise: {<<: *ablation, model.tolerate_noise: false}
  without_screen_labels: {<<: *ablation, model.screen_labels: false}
  without_calibrate: {<<: *ablation, model.calibrate: false}
