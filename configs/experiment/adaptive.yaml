# @package _global_
# Ours: the adaptive classifier beside its peers.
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
    model: *peers
  further:
    dataset: [iris, wine, digits, many_classes, clustered]
    model: *peers
    study: further
