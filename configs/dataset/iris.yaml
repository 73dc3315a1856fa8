# Three species of iris. Ships with scikit-learn. Credit: Fisher 1936.
name: iris
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.load_iris
return_X_y: true
