# The first GBkNN with its purity threshold tuned.
name: gbknn_kmeans_tuned
_target_: baselines.KMeansGBkNNClassifier
tuning:
  grid:
    purity_threshold: [0.95, 1.0, 0.9, 0.8, 0.7, 0.65, 0.6, 0.55, 0.5, 0.4]
  max_rows: 1000
note: The purity of GBkNN and of its accelerated form is tuned on at most 1,000 training rows.
