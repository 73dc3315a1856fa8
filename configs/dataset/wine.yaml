# Three cultivars of wine, by chemistry. Ships with scikit-learn. Credit: Forina et al. 1991.
name: wine
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.load_wine
return_X_y: true
