"""The experiments as a library; docs/python.md is its manual.

A call goes through planning → execution (on data) → records → report.
"""

from importlib import import_module
from typing import Any

from experiments.process import with_seldom_collection

__all__ = ["UserError", "load_predictions", "load_runs", "load_split", "make_report", "run"]
# Each is imported when first asked for, so that a command can answer --help at once.
_HOMES = {
    "UserError": "experiments.errors",
    "load_predictions": "experiments.records",
    "load_runs": "experiments.records",
    "load_split": "experiments.running",
    "make_report": "experiments.report.document",
    "run": "experiments.running",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'experiments' has no attribute {name!r}")
    with with_seldom_collection():
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
