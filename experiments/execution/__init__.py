"""From cells to outcomes: executors, the supervised worker, fitting and scoring."""
