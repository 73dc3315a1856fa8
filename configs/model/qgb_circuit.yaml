# The paper's classifier, with each fidelity measured by a PennyLane circuit. See docs/circuits.md.
defaults: [qgb, _self_]

name: qgb_circuit
kernel:
  _target_: qgb.circuits.PennyLaneKernel
  device: null # default.qubit, or default.mixed under noise
  shots: null # exact probabilities
  depolarizing: 0.0
  random_state: null # the classifier's seed
