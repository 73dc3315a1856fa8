"""What the adaptive classifier and the ensemble share: knots, Adam, folds, calibration, their loops."""
