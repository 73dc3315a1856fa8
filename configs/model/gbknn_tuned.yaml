# GBkNN++ with its purity threshold tuned.
name: gbknn_tuned
_target_: baselines.GBkNNClassifier
tuning:
  grid:
    purity_threshold: [1.0, 0.95, 0.9, 0.8, 0.7, 0.65, 0.6, 0.55, 0.5, 0.4]
