# A share of the training rows moves to another class.
name: label_flip
_target_: experiments.noise.LabelFlip
ratio: 0.2
