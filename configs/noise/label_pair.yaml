# A share of the training rows moves to the next class.
name: label_pair
_target_: experiments.noise.LabelPair
ratio: 0.2
