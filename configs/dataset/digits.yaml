# Handwritten digits of 8 × 8 pixels. Ships with scikit-learn. Credit: Alpaydin, Kaynak 1998.
name: digits
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.load_digits
return_X_y: true
