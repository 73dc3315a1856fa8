# scikit-learn's RBF support vector machine, on a sample of the rows.
name: svm
_target_: baselines.CappedSVMClassifier
max_rows: 8000
note: The SVM is fitted on a stratified sample of at most 8,000 training rows.
