# For timing against the number of rows and of columns.
name: scaling
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.make_classification
n_samples: 4000
n_features: 32
n_informative: 8
n_redundant: 0
n_classes: 3
n_clusters_per_class: 1
class_sep: 2.0
flip_y: 0.01
random_state: 42
