# Good and bad credit risks. Credit: Hofmann 1994.
name: german_credit
_target_: experiments.data.sources.Delimited
url: https://archive.ics.uci.edu/ml/machine-learning-databases/statlog/german/german.data
sha256: "b21f3d81db8071257d5ff1deaeba1fd4303b62712e6fcc9715c7a86202cb5871"
separator: " "
categorical: onehot  # The paper lists 20 columns, but says one-hot, and that gives its kNN scores.
