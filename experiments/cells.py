"""A cell: one model on one split of one dataset, with all that it takes to run it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from experiments.configs import IN_MEMORY, Config
from experiments.description import Description

# With the dataset, the model, the noise and the split's numbers, these make up a cell's config.
MEASUREMENT_KEYS = (
    "prepare",
    "threads",
    "stable_timing",
    "score_probabilities",
    "max_test_rows",
    "probe",
    "metrics",
)


@dataclass(frozen=True)
class Cell:
    """The `config` that decides a result, and the `description` that says which row of runs.csv it is.

    A cell with the same id and origins, and another config, data or code, replaces the earlier record.
    """

    config: Config
    description: Description
    limits: Config
    stage: int = 0
    fingerprint: str = ""
    code: str = ""
    content_key: str = ""
    own_packages: tuple[str, ...] = ()  # What the config names beyond this project and scikit-learn.
    folders: tuple[str, ...] = ()  # Where the user's modules may stand.
    search_path: tuple[str, ...] = ()  # Further folders in which the caller finds modules.
    objects: bytes = b""  # What the config names, and a worker cannot import; see `in_memory`.
    label: str = ""  # What reports call its method. It decides nothing.
    has_label_of_file: bool = False

    @property
    def id(self) -> str:
        return self.description.id

    @property
    def labels(self) -> Config:
        return self.description.labels

    @property
    def is_in_memory(self) -> bool:
        return IN_MEMORY in self.own_packages

    @property
    def needs_quiet_machine(self) -> bool:
        return bool(self.config["stable_timing"])


def grouped(cells: Iterable[Cell], key: Callable[[Cell], Any]) -> dict[Any, list[Cell]]:
    groups: dict[Any, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(key(cell), []).append(cell)
    return groups


def distinct(cells: list[Cell], key: str) -> list[Any]:
    """Return the different values that one key of the config has among the cells."""
    return list({str(cell.config[key]): cell.config[key] for cell in cells}.values())
