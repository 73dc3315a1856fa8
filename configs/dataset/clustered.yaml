# Several clusters a class, among irrelevant columns.
name: clustered
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.make_classification
n_samples: 3000
n_features: 40
n_informative: 8
n_redundant: 4
n_classes: 4
n_clusters_per_class: 3
class_sep: 1.5
flip_y: 0.01
random_state: 42
