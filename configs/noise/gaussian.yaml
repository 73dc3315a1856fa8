# Every training row gets noise of ratio times each column's standard deviation.
name: gaussian
_target_: experiments.noise.Gaussian
ratio: 0.0
