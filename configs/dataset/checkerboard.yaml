# Four squares a side, in two classes. Its edges follow the axes, as those of a ball by fidelity nearly do.
name: checkerboard
_target_: experiments.data.sources.FromFunction
function: experiments.data.generators.make_checkerboard
n_samples: 2000
n_squares: 4
random_state: 42
