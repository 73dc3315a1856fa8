# The paper's easy_3class_30dim. It gives the shape; the rest is assumed.
name: a1
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.make_classification
n_samples: 1000000
n_features: 30
n_informative: 20
n_redundant: 5
n_classes: 3
n_clusters_per_class: 1
class_sep: 3.0
flip_y: 0.005
random_state: 42
