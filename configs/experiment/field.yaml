# @package _global_
# The granular-ball field's benchmark. model=NAME runs one model, such as your own, on the same folds.
grids:
  field: &folds
    dataset: ${suites.field}
    model: [gbknn_kmeans, gbknn_kmeans_tuned, gbknn_kdivision, gbknn_kdivision_tuned, gbknn, gbknn_tuned,
            scorgbc, scorgbc_tuned, qgb, qgb_tuned, glvq, knn_tuned, logistic, svm_tuned, forest, lightgbm,
            catboost, adaptive, ensemble]
    prepare.folds: 5
    seeds: [42]
    noise: label_flip
    noise.ratio: [0.0, 0.2, 0.4]
    study: field
  field_pairs:
    <<: *folds
    noise: label_pair
    noise.ratio: 0.2
    # Those of three classes or more. With two, these flips are the uniform ones.
    only_datasets: [abalone, anneal, car, mfeat_fourier, page_blocks, segment, soybean, vehicle, wall_robot, yeast]
