# Classes that overlap, so that small balls have mixed purity.
name: overlapping
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.make_classification
n_samples: 40000
n_features: 16
n_informative: 12
n_redundant: 0
n_classes: 10
n_clusters_per_class: 2
class_sep: 1.0
flip_y: 0.05
random_state: 42
