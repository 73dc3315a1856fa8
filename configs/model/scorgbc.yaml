name: scorgbc
_target_: baselines.ScOrGBCClassifier
ball_factor: 2.0
radius_penalty: 3.0
