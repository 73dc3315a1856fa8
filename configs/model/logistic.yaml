# scikit-learn's logistic regression, at its defaults.
name: logistic
_target_: sklearn.linear_model.LogisticRegression
C: 1.0
max_iter: 1000
