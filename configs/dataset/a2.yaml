# The paper's ultra_easy_40dim. It gives the shape; the rest is assumed.
name: a2
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.make_classification
n_samples: 1000000
n_features: 40
n_informative: 30
n_redundant: 5
n_classes: 4
n_clusters_per_class: 1
class_sep: 5.0
flip_y: 0.0
random_state: 42
