"""One change to a config, and whether the config has a place for it."""

import inspect
import pkgutil
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

from hydra.core.override_parser.types import Override

from experiments.configs import (
    DESCRIPTIVE_KEYS,
    GROUPS,
    LABEL,
    PAPERS_CLASSIFIER,
    RAW_TABLE,
    TUNING,
    Config,
    merged,
    tuning_of,
)

_HYDRA_KEYS = ("_target_", "_args_", "_partial_", "_recursive_", "_convert_")
_STARRED = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
_NOWHERE: Any = object()


@dataclass(frozen=True)
class Setting:
    """A value for one key of a config, or the key's deletion."""

    path: tuple[Any, ...]
    value: Any
    may_add: bool = False  # It also reaches a class that takes the argument, though its file lacks it.
    deletes: bool = False
    line: str = ""  # As typed, if it came from the command line.

    @classmethod
    def typed(cls, override: Override) -> Self:
        may_add = override.is_add() or override.is_force_add()
        path = path_of(override.key_or_group + (f"@{override.package}" if override.package else ""))
        return cls(path, override.value(), may_add, override.is_delete(), str(override.input_line))

    @property
    def key(self) -> str:
        return ".".join(map(str, self.path))

    def by_argument(self) -> Iterator["Setting"]:
        """Split ``model={a: 1, b: 2}`` into a setting for each argument, which finds its own models."""
        if self.key in GROUPS and isinstance(self.value, dict) and not self.deletes:
            for name, value in self.value.items():
                yield replace(self, path=(*self.path, name), value=value, may_add=True)
        else:
            yield self

    def applied_to(self, config: Config) -> Config | None:
        """Return a changed copy, or None if the config has no such setting. Cells can share the rest."""
        if self.path == ("model", LABEL) and not self.deletes:  # Every model takes one.
            return config | {"model": config["model"] | {LABEL: self.value}}
        changed = _NOWHERE if self._is_a_metric_of_knn(config) else self._applied(config, self.path)
        return None if changed is _NOWHERE else changed

    def _is_a_metric_of_knn(self, config: Config) -> bool:
        """Say whether it is such as `+model.metric=cosine`, which passes our classifier's own `metric` by."""
        if self.key != "model.metric" or config["model"].get("_target_") != PAPERS_CLASSIFIER:
            return False
        from sklearn.neighbors import VALID_METRICS

        return self.value != "euclidean" and self.value in VALID_METRICS["brute"]

    def _applied(self, node: Any, path: tuple[Any, ...]) -> Any:
        if not path:
            return merged(node, self.value)
        if not isinstance(node, dict | list):
            if not (self.may_add and (node is None or path[0] == "_target_")):
                return _NOWHERE
            node = {}
        keys = {str(key): key for key in (node if isinstance(node, dict) else range(len(node)))}
        for length in range(2, len(path) + 1):  # A key of a search may hold dots.
            if (dotted := ".".join(map(str, path[:length]))) in keys:
                return self._applied(node, (dotted, *path[length:]))
        key, is_new = keys.get(str(path[0]), path[0]), str(path[0]) not in keys
        if is_new and not (self.may_add and isinstance(node, dict) and (takes(node, key) or key == TUNING)):
            return _NOWHERE
        changed: Any = node.copy()
        if self.deletes and len(path) == 1:
            return changed if changed.pop(key) == self.value or self.value is None else _NOWHERE
        changed[key] = self._applied(None if is_new else changed[key], path[1:])
        return _NOWHERE if changed[key] is _NOWHERE else changed


def path_of(key: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^.\[\]]+", key))


def classes_first(settings: Iterable[Setting]) -> list[Setting]:
    """Put the settings that name a class first, since it decides which of the others it takes."""
    parts = (part for setting in settings for part in setting.by_argument())
    return sorted(parts, key=lambda setting: setting.path[-1] not in ("_target_", "function"))


def takes(node: Config, key: str) -> bool:
    if key in (*_HYDRA_KEYS, *DESCRIPTIVE_KEYS, RAW_TABLE) or (key == TUNING and tuning_of(node)):
        return True
    known = arguments_of(node)
    return known is None or key in known


@cache
def _parameters(target: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(target).parameters.values())


def arguments_of(node: Config) -> list[str] | None:
    """Return the arguments of the node's `_target_` and of its `function`, or None if it may take any."""
    names: list[str] = []
    for key in ("_target_", "function"):
        try:
            parameters = _parameters(pkgutil.resolve_name(node[key]))
        except Exception:  # Building it will say what is wrong.
            return None
        names += [each.name for each in parameters if each.kind not in _STARRED]
        if all(each.kind != each.VAR_KEYWORD for each in parameters):
            return names
    return None


def nodes_of(value: Any, prefix: str = "") -> Iterator[tuple[str, Config]]:
    """Yield each mapping in a config, however deep, with the dotted prefix of its keys."""
    if isinstance(value, dict):
        yield prefix, value
    if isinstance(value, dict | list):
        children = value.items() if isinstance(value, dict) else enumerate(value)
        for key, child in children:
            yield from nodes_of(child, f"{prefix}{key}.")
