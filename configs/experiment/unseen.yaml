# @package _global_
# The field's benchmark on 16 tables that no method of ours was developed on. It takes model=NAME too.
grids:
  unseen:
    dataset: ${suites.unseen}
    model: [gbknn_kmeans, gbknn_kmeans_tuned, gbknn_kdivision, gbknn_kdivision_tuned, gbknn, gbknn_tuned,
            scorgbc, scorgbc_tuned, qgb, qgb_tuned, glvq, knn_tuned, logistic, svm_tuned, forest, lightgbm,
            catboost, adaptive, ensemble]
    prepare.folds: 5
    seeds: [42]
    noise: label_flip
    noise.ratio: [0.0, 0.2]
    study: unseen
