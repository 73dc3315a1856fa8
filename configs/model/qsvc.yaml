# A support vector machine with a quantum kernel, a baseline of the paper.
name: qsvc
_target_: baselines.QSVCClassifier
n_qubits: 4
reps: 2
C: 1.0
simulator: numpy
