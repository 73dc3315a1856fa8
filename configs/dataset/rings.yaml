# One class in a ring around the other, so that no straight line parts them.
name: rings
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.make_circles
n_samples: 2000
noise: 0.1
factor: 0.5
random_state: 42
