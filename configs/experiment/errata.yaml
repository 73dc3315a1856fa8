# @package _global_
# kNN on the data as the paper describes it, where its printed scores point to another preparation.
grids:
  mean_imputed:
    dataset: diabetes
    model: knn
    prepare.impute: mean
    study: errata
  twenty_columns:
    dataset: german_credit
    model: knn
    dataset.categorical: ordinal
    study: errata
