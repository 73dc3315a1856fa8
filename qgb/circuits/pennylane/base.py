"""What the two PennyLane kernels share."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Self

from sklearn.base import BaseEstimator

from qgb._core.base import Comparison
from qgb.circuits.pennylane import devices
from qgb.circuits.pennylane.devices import Device


class DeviceKernel(BaseEstimator, ABC):
    """A kernel that runs on a PennyLane device. It can be cloned and pickled even if its `device` has run."""

    device: str | Device | None

    @abstractmethod
    def comparison(self, n_qubits: int, seed: int) -> Comparison: ...

    @abstractmethod
    def check_width(self, n_qubits: int) -> None:
        """Raise a ValueError if the circuit for this many data qubits is too wide."""

    def check_setup(self) -> None:
        """Raise for a bad setting, a missing library or a device that cannot be opened."""
        self.comparison(1, 0)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"device": devices.at_rest(self.device)}

    def __sklearn_clone__(self) -> Self:
        return copy.deepcopy(self)
