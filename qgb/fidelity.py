"""Section 2.1.2: the fidelity of two RY-encoded states, and the choice of who evaluates it."""

from typing import Protocol, runtime_checkable

import numpy as np

from qgb._core.base import Comparison


@runtime_checkable
class Kernel(Protocol):
    """A circuit that decides which rows are similar enough to a seed row."""

    def comparison(self, n_qubits: int, seed: int) -> Comparison: ...


def fidelity(angles: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """``∏ cos²((x - z) / 2)`` over the last axis, broadcast over the others.

    Differences are capped at π, so that a query far outside [0, π] cannot wrap round and look near.
    """
    return np.prod(np.cos(np.minimum(np.abs(angles - reference), np.pi) / 2) ** 2, axis=-1)


def circuit_for(kernel: str | Kernel) -> Kernel | None:
    """The kernel object that a `kernel` argument stands for; None is the closed form."""
    if isinstance(kernel, Kernel):
        return kernel
    if kernel == "analytic":
        return None
    from qgb.circuits import ComparatorKernel, PennyLaneKernel

    return {"pennylane": PennyLaneKernel, "comparator": ComparatorKernel}[kernel]()
