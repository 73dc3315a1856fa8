# @package _global_
# The paper's two tables under Gaussian noise.
grids:
  robustness:
    dataset: ${suites.real}
    model: ${suites.paper_models}
    noise.ratio: [0.2, 0.4]
  robustness_controls:
    dataset: ${suites.real}
    model: ${suites.controls}
    noise.ratio: [0.2, 0.4]
  robustness_default_glvq:
    dataset: ${suites.real}
    model: glvq_default
    noise.ratio: [0.2, 0.4]
