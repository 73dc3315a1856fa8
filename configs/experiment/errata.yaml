# @package _global_
# Other preparations of the data, which the paper's words allow and its printed scores do not favour.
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
  easier_groups:  # Another set of five groups with the paper's 4,532 posts, without stop words.
    dataset: 20newsgroups
    model: [knn, knn15, qgb]
    dataset.categories: [[alt.atheism, comp.graphics, rec.sport.baseball, sci.crypt, talk.politics.misc]]
    dataset.tfidf.stop_words: english
    study: errata
  pca_on_narrow_tables:
    dataset: [ionosphere, german_credit]
    model: qgb_pca
    model.projection.pca_above_columns: [0, 100]
    draws: 10
    study: errata
