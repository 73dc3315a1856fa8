# ScOrGBC, a granular-ball classifier that shrinks balls until they do not overlap.
name: scorgbc
_target_: baselines.ScOrGBCClassifier
ball_factor: 2.0
radius_penalty: 3.0
