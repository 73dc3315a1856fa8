# The first GBkNN, which splits balls by k-means.
name: gbknn_kmeans
_target_: baselines.KMeansGBkNNClassifier
purity_threshold: 0.95
