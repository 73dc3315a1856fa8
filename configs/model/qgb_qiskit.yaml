# The paper's classifier, with each fidelity measured on a Qiskit backend. See docs/circuits.md.
defaults: [qgb, _self_]

name: qgb_qiskit
kernel:
  _target_: qgb.circuits.QiskitKernel
  backend: FakeManilaV2 # a snapshot of a real machine's calibration; null is a simulator with no noise
  shots: 256
  random_state: null # the classifier's seed
