"""Where a Qiskit circuit runs: which backend a setting stands for, and which sampler suits it."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

from qgb.circuits.export import load_qiskit

_SIMULATORS = (
    "qiskit_aer",
    "qiskit_ibm_runtime.fake_provider",
    "qiskit.providers.fake_provider",
    "qiskit.providers.basic_provider",
    "qiskit.primitives.statevector_sampler",
)
_IBM_MACHINES = "qiskit_ibm_runtime.ibm_backend"


def open_backend(backend: Any, sampler: Any) -> Any:
    """Return the backend to transpile for, from `QiskitKernel`'s settings of these names."""
    if backend is None:
        return _backend_of(sampler) or load_qiskit("qiskit_aer").AerSimulator()
    if isinstance(backend, str):
        snapshot: Any = getattr(load_qiskit("qiskit_ibm_runtime.fake_provider"), backend, None)
        if not hasattr(snapshot, "backend_name"):
            raise ValueError(
                f"There is no snapshot {backend!r}; one is 'FakeManilaV2'. For a real machine, pass its "
                "backend object."
            )
        return snapshot()
    if is_session(backend):
        return _backend_of(_ibm_sampler(backend))
    if not isinstance(backend, load_qiskit("qiskit.providers").BackendV2):
        raise ValueError(
            f"backend must be a Qiskit backend, a session, a snapshot's name or None; got {backend!r}. "
            "A sampler goes in sampler=."
        )
    return backend


def is_session(backend: Any) -> bool:
    """Tell whether it is one of IBM's sessions. A Batch is one too."""
    return _comes_from(backend, "qiskit_ibm_runtime.session")


def is_simulated(backend: Any, sampler: Any) -> bool:
    """Tell whether the jobs are simulated. A sampler that does not say where it runs may cost money."""
    runner = backend if sampler is None else (_backend_of(sampler) or sampler)
    return _comes_from(runner, *_SIMULATORS) and not _comes_from(runner, _IBM_MACHINES)


def has_fixed_seed(sampler: Any) -> bool:
    """Say whether a simulating sampler starts every job from the same random numbers."""
    options = getattr(sampler, "options", None)
    holders = (options, getattr(options, "simulator", None), getattr(_backend_of(sampler), "options", None))
    seeds = [getattr(sampler, "seed", None), *(getattr(each, "seed_simulator", None) for each in holders)]
    for name in ("run_options", "backend_options"):
        seeds.append((getattr(options, name, None) or {}).get("seed_simulator"))
    return any(isinstance(seed, Integral) for seed in seeds)


def seeded_samplers(backend: Any) -> Callable[[int], Any]:
    """Return a function from a seed to a sampler, since one seed for all jobs would repeat their luck."""
    if _comes_from(backend, _IBM_MACHINES) or is_session(backend):
        return lambda _: _ibm_sampler(backend)  # IBM's machines take only their own sampler.
    if _comes_from(backend, "qiskit_aer", "qiskit_ibm_runtime.fake_provider"):
        simulator = backend
        if not _comes_from(backend, "qiskit_aer"):
            simulator = load_qiskit("qiskit_aer").AerSimulator.from_backend(backend)
        return lambda seed: load_qiskit("qiskit_aer.primitives").SamplerV2.from_backend(simulator, seed=seed)
    is_seeded = hasattr(backend.options, "seed_simulator")
    return lambda seed: load_qiskit("qiskit.primitives").BackendSamplerV2(
        backend=backend, options={"seed_simulator": seed} if is_seeded else {}
    )


def _ibm_sampler(mode: Any) -> Any:
    return load_qiskit("qiskit_ibm_runtime").SamplerV2(mode=mode)


def _backend_of(sampler: Any) -> Any:
    """Return the sampler's backend, if any. IBM's has a method, Qiskit's a property; Aer's is private."""
    backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    return backend() if callable(backend) else backend


def _comes_from(thing: Any, *modules: str) -> bool:
    """Tell whether its class or a base class is from these `modules`, without importing any of them."""
    return any(kind.__module__.startswith(modules) for kind in type(thing).__mro__)
