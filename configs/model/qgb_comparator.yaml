# The paper's classifier, with a QADC and a quantum comparator choosing each ball's rows. See docs/circuits.md.
defaults: [qgb, _self_]

name: qgb_comparator
kernel:
  _target_: qgb.circuits.ComparatorKernel
  bits: 5
  shots: 9 # a majority vote on the output qubit
  simulation: sparse # or dense, which hands every gate to the device
  device: null # default.qubit
  random_state: null # the classifier's seed
