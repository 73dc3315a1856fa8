# As gaussian, and the test rows get noise of the same size.
name: gaussian_test
_target_: experiments.noise.GaussianTest
ratio: 0.2
