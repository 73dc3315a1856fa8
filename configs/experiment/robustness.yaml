# @package _global_
# The paper's Tables 6 and 7, under mild Gaussian noise. `make robustness` runs strong_noise instead.
grids:
  robustness:
    dataset: ${suites.real}
    model: ${suites.paper_models}
    noise.ratio: [0.2, 0.4]
  robustness_printed_glvq:
    dataset: ${suites.real}
    model: knn15
    noise.ratio: [0.2, 0.4]
  robustness_pca_first:
    dataset: ${suites.real}
    model: qgb_pca
    noise.ratio: [0.2, 0.4]
  robustness_controls:
    dataset: ${suites.real}
    model: ${suites.controls}
    noise.ratio: [0.2, 0.4]
  robustness_default_glvq:
    dataset: ${suites.real}
    model: glvq_default
    noise.ratio: [0.2, 0.4]
