# Labels built to suit one entangling kernel and not an RBF kernel, after Huang et al. 2021.
name: quantum_labels
_target_: experiments.data.sources.FromFunction
function: experiments.data.generators.make_kernel_labels
kernel:
  _target_: qgb.circuits.FeatureMap
  circuit:
    _target_: pennylane.IQPEmbedding
    _partial_: true
    n_repeats: 2
  bandwidth: 0.75
n_samples: 750
n_features: 4
random_state: 0
