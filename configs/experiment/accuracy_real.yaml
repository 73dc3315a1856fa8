# @package _global_
# The paper's accuracy table, on its eight real datasets.
grids:
  accuracy_real:
    dataset: ${suites.real}
    model: ${suites.paper_models}
  accuracy_real_printed_glvq:
    dataset: ${suites.real}
    model: knn15
  accuracy_real_pca_first:
    dataset: ${suites.real}
    model: qgb_pca
  accuracy_controls:
    dataset: ${suites.real}
    model: ${suites.controls}
  accuracy_real_default_glvq:
    dataset: ${suites.real}
    model: glvq_default
  accuracy_real_euclidean:
    dataset: ${suites.real}
    model: qgb_euclidean
