# GLVQ with its slope and its number of prototypes tuned.
name: glvq_tuned
_target_: baselines.GLVQClassifier
max_iter: 100
tuning:
  grid:
    beta: [20, 2, 10, 50, 200]
    prototypes_per_class: [3, 1, 6]
  max_rows: 1500
note: GLVQ is tuned on at most 1,500 training rows, and cut off after 100 L-BFGS iterations.
