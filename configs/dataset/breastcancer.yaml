# Breast tumours, benign or malignant. Ships with scikit-learn. Credit: Wolberg, Street, Mangasarian 1995.
name: breastcancer
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.load_breast_cancer
return_X_y: true
