# The paper's method with its thresholds and k tuned. Its own values come first, and so win a tie.
defaults: [qgb, _self_]

name: qgb_tuned
search: auto
tuning:
  grid:
    similarity_threshold: [0.3, 0.9, 0.99, 0.999, 0.9999]
    purity_threshold: [0.8, 0.5]
    n_neighbors: [5, 1, 15, 45, 101]
