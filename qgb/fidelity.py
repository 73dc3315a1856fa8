"""Section 2.1.2: the fidelity of two RY-encoded states, and the choice of who evaluates it.

F(x, z) = |⟨ψ(z)|ψ(x)⟩|² = ∏ᵢ cos²((xᵢ − zᵢ) / 2),   where |ψ(x)⟩ = ⊗ᵢ RY(xᵢ)|0⟩
"""

from typing import Any, Protocol, runtime_checkable

import numpy as np

from qgb._core.base import Comparison


@runtime_checkable
class Kernel(Protocol):
    """A circuit that decides which rows are similar enough to a seed row."""

    def comparison(self, n_qubits: int, seed: int) -> Comparison: ...


def fidelity(angles: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return F in closed form. Both arrays have the shape (..., n_qubits), and their other axes broadcast.

    Differences are capped at π, so that a query far outside [0, π] cannot wrap round and look near.

    Examples
    --------
    >>> import numpy as np
    >>> from qgb.fidelity import fidelity
    >>> fidelity(np.array([[0, 0], [np.pi / 2, 0], [np.pi / 2, np.pi / 2]]), np.zeros(2))
    array([1.  , 0.5 , 0.25])
    """
    return np.prod(np.cos(np.minimum(np.abs(angles - reference), np.pi) / 2) ** 2, axis=-1)


def kernel_for(kernel: Any) -> Any:
    """Return the object that a `kernel` argument stands for. A closed form stays its name."""
    if isinstance(kernel, str) and kernel in ("pennylane", "comparator"):
        from qgb.circuits import ComparatorKernel, PennyLaneKernel

        return PennyLaneKernel() if kernel == "pennylane" else ComparatorKernel()
    return kernel
