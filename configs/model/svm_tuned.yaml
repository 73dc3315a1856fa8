# That support vector machine with C and its kernel's width tuned.
name: svm_tuned
_target_: baselines.CappedSVMClassifier
max_rows: 5000
tuning:
  grid:
    C: [1.0, 0.1, 10.0, 100.0]
    relative_gamma: [1.0, 0.1, 5.0]
  max_rows: 1200
note: The SVM is tuned on at most 1,200 training rows, and fitted on at most 5,000.
