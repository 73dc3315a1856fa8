"""A cell: one dataset, model setting, noise and seed."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

Config = dict[str, Any]


def _shipped(folder: str) -> Path:
    """A top-level folder of the clone, or the wheel's copy of it."""
    packaged = Path(__file__).parent / f"packaged_{folder}"
    return packaged if packaged.is_dir() else Path(__file__).parents[1] / folder


CONFIG_FOLDER, PUBLISHED_FOLDER = _shipped("configs"), _shipped("results")

GROUPS = ("dataset", "model", "noise")
# Keys of a config group that name or describe it, and are not constructor arguments.
DESCRIPTIVE_KEYS = ("name", "note")
# A setting of a model that is for the runner: whether it gets the table unprepared.
RAW_TABLE = "raw_table"
TUNING = "tuning"  # Another: the grid to search, and how.


@dataclass(frozen=True)
class Cell:
    """`config` decides the result. `labels` say which row of runs.csv that result is.

    A cell with the same labels and origins, and another config, data or code, replaces the earlier record.
    """

    config: Config
    labels: Config
    limits: Config
    stage: int = 0
    fingerprint: str = ""
    code: str = ""
    content_key: str = ""
    origins: Config = field(default_factory=dict)  # For each of `GROUPS`, the file that it came from.
    own_packages: tuple[str, ...] = ()  # What the config names beyond this project and scikit-learn.
    folders: tuple[str, ...] = ()  # Where the user's modules may stand.

    @cached_property
    def id(self) -> str:
        return digest(self.labels)

    @property
    def needs_quiet_machine(self) -> bool:
        return bool(self.config["stable_timing"])


def digest(value: Any) -> str:
    return hashlib.sha256(canonical(value).encode()).hexdigest()[:20]


def canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


def settings_of(group: Config) -> Config:
    return {key: value for key, value in group.items() if key not in DESCRIPTIVE_KEYS}


def metric_column(name: str) -> str:
    return name.replace(":", ".").rpartition(".")[2]


def tuning_of(model: Config) -> Config:
    """Empty if there is none. With no `grid` in it, the key is an argument of the model's own."""
    tuning = model.get(TUNING)
    return tuning if isinstance(tuning, dict) and "grid" in tuning else {}


def build(group: Config) -> Any:
    """The object that a config group describes. A failure is raised as itself, not wrapped by Hydra."""
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    ours = (RAW_TABLE, TUNING) if tuning_of(group) else (RAW_TABLE,)
    try:
        return instantiate(
            {key: value for key, value in settings_of(group).items() if key not in ours}, _convert_="all"
        )
    except InstantiationException as error:
        raise (error.__cause__ or error) from None


def flatten(config: Config, prefix: str = "") -> Config:
    flat: Config = {}
    for key, value in config.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def distinct(cells: list[Cell], key: str) -> list[Any]:
    """The different values that one key of the config has among the cells."""
    return list({str(cell.config[key]): cell.config[key] for cell in cells}.values())
