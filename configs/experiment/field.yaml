# @package _global_
# The granular-ball field's benchmark. model=NAME runs one model, such as your own, on the same folds.
grids:
  field:
    dataset: ${suites.field}
    model: [gbknn_kmeans, gbknn_kdivision, gbknn, scorgbc, scorgbc_tuned, qgb, qgb_tuned, glvq, knn_tuned,
            logistic, svm_tuned, forest, lightgbm, catboost, adaptive, ensemble]
    prepare.folds: 5
    seeds: [42]
    noise: label_flip
    noise.ratio: [0.0, 0.2, 0.4]
    study: field
