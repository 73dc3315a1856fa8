"""Section 2.1 of the paper as quantum circuits. PennyLane or Qiskit is imported only when one is built."""

from qgb.circuits.pennylane.comparator import ComparatorKernel
from qgb.circuits.pennylane.feature_map import FeatureMap
from qgb.circuits.pennylane.kernel import PennyLaneKernel
from qgb.circuits.qiskit_kernel import QiskitKernel

__all__ = ["ComparatorKernel", "FeatureMap", "PennyLaneKernel", "QiskitKernel"]
