# ScOrGBC, tuned over the ranges that its authors search.
name: scorgbc_tuned
_target_: baselines.ScOrGBCClassifier
tuning:
  grid:
    ball_factor: [2.0, 0.5, 5.0, 10.0]
    radius_penalty: [3.0, 10.0]
  max_rows: 1500
note: ScOrGBC is tuned on at most 1,500 training rows.
