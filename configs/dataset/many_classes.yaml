# Many classes with few rows each.
name: many_classes
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.make_classification
n_samples: 900
n_features: 30
n_informative: 15
n_redundant: 5
n_classes: 30
n_clusters_per_class: 1
class_sep: 2.0
flip_y: 0.0
random_state: 42
