# A share of the training rows gets noise of scale times each column's standard deviation.
name: gaussian_rows
_target_: experiments.noise.GaussianRows
ratio: 0.2
scale: 1.0
