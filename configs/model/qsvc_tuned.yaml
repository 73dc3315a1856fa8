# QSVC with its range of angles, its C and its qubits tuned.
name: qsvc_tuned
_target_: baselines.QSVCClassifier
reps: 2
tuning:
  grid:
    max_angle: [3.14159, 1.0, 0.5, 0.2, 0.1, 0.05]
    C: [1.0, 10.0, 100.0]
    n_qubits: [4, 6, 8]
  max_rows: 1000
note: QSVC is tuned on at most 1,000 training rows, and has at most 8 qubits.
