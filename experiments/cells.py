"""A cell: one dataset, model setting, noise and seed."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Config = dict[str, Any]
_PACKAGED = Path(__file__).parent / "packaged_configs"
CONFIG_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[1] / "configs"

# Keys of a config group that name or describe it, and are not constructor arguments.
_DESCRIPTIVE_KEYS = ("name", "note")


@dataclass(frozen=True)
class Cell:
    """`config` decides the result. `labels` say which row of runs.csv that result is.

    A cell with the same labels and another config, data or code replaces the earlier record.
    """

    config: Config
    labels: Config
    limits: Config
    stage: int = 0
    fingerprint: str = ""
    code: str = ""
    content_key: str = ""

    @property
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
    return {key: value for key, value in group.items() if key not in _DESCRIPTIVE_KEYS}


def build(group: Config) -> Any:
    """The object that a config group describes. A failure is raised as itself, not wrapped by Hydra."""
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    try:
        return instantiate(settings_of(group), _convert_="all")
    except InstantiationException as error:
        raise (error.__cause__ or error) from None


def flatten(config: Config, prefix: str = "") -> Config:
    flat: Config = {}
    for key, value in config.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def describe_changes(config: Config, defaults: Config, prefix: str = "") -> list[str]:
    """``key=value`` for each setting that differs from its default, and ``~key`` for one taken away."""
    before, after = flatten(settings_of(defaults), prefix), flatten(settings_of(config), prefix)
    changed = sorted(key for key, value in after.items() if key not in before or before[key] != value)
    # A setting that became a group, or the reverse, is replaced and not taken away.
    removed = sorted(key for key in before if not any(_overlap(key, kept) for kept in after))
    return [f"{key}={_spelled(after[key])}" for key in changed] + [f"~{key}" for key in removed]


def _overlap(key: str, other: str) -> bool:
    return f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")


def _spelled(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
