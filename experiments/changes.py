"""How one config differs from another, as a value: finding the changes, applying them, and their text."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

from experiments.configs import Config, holds_settings, settings_of

KeyPath = tuple[Any, ...]  # The keys of mappings, and positions in lists.
_READS_AS_NO_TEXT = re.compile(r"-?\d+(\.\d+)?|None|True|False")
_ABSENT: Any = object()
# These are no changes to a file: the ratio is a label of its own, and mirrors serve the same bytes.
NOT_CHANGES = {"dataset": ("mirrors",), "model": (), "noise": ("ratio",)}
# From a class's dotted name and an argument's: whether it takes 1.0 for another value than 1.
TakesShare = Callable[[str, str], bool]


@dataclass(frozen=True)
class Change:
    """A setting that was given a value, or was taken away."""

    path: KeyPath
    value: Any = None
    removes: bool = False
    is_share: bool = False  # A 1.0 that means "all" where 1 means "one", as in a forest's max_features.

    @property
    def key(self) -> str:
        return ".".join(map(str, self.path))

    @property
    def text(self) -> str:
        """The value as a table shows it. Two values are spelled alike only if they mean the same."""
        if self.removes:
            return "left out"
        if isinstance(self.value, float):
            return "1.0" if self.is_share else f"{self.value:.12g}"
        is_misleading = isinstance(self.value, str) and _READS_AS_NO_TEXT.fullmatch(self.value)
        return repr(self.value) if is_misleading else str(self.value)

    def under(self, section: str) -> Self:
        return replace(self, path=(section, *self.path))

    def __str__(self) -> str:
        return f"~{self.key}" if self.removes else f"{self.key}={self.text}"


Changes = tuple[Change, ...]


def spelled(changes: Iterable[Change]) -> str:
    return "; ".join(map(str, changes))


def changes_between(before: Config, after: Config, takes_share: TakesShare = lambda *_: False) -> Changes:
    """Return what turns one group's settings into another's, sorted by key. Removals come last."""
    found = _differences(settings_of(before), settings_of(after), (), None, takes_share)
    return tuple(sorted(found, key=lambda change: (change.removes, change.key)))


def _differences(
    before: Any, after: Any, path: KeyPath, target: str | None, takes_share: TakesShare
) -> Iterator[Change]:
    """Yield the changes at `path` and below it. `target` is the class that takes this setting."""
    if isinstance(after, dict) and (after or not path):
        earlier = before if isinstance(before, dict) else {}
        for key, value in after.items():
            old = earlier.get(key, _ABSENT)
            yield from _differences(old, value, (*path, key), after.get("_target_"), takes_share)
        for key in earlier.keys() - after.keys():
            yield from _removals(earlier[key], (*path, key))
    elif holds_settings(before) and holds_settings(after) and len(before) == len(after):
        for position, (one, other) in enumerate(zip(before, after, strict=True)):
            yield from _differences(one, other, (*path, position), None, takes_share)
    else:

        def is_share(value: Any) -> bool:
            return type(value) is float and value == 1 and bool(target and takes_share(target, path[-1]))

        if before != after or is_share(before) != is_share(after):
            yield Change(path, after, is_share=is_share(after))


def _removals(value: Any, path: KeyPath) -> Iterator[Change]:
    if isinstance(value, dict) and value:
        for key, each in value.items():
            yield from _removals(each, (*path, key))
    else:
        yield Change(path, removes=True)


def with_changes(config: Config, changes: Iterable[Change]) -> Config:
    """Return a copy with the changes made. It undoes `changes_between`."""
    for change in changes:
        config = _changed(config, change.path, change)
    return config


def _changed(node: Any, path: KeyPath, change: Change) -> Any:
    key, rest = path[0], path[1:]
    # Only a list of objects is entered; see `holds_settings`.
    is_position = holds_settings(node) and type(key) is int and 0 <= key < len(node)
    node = node.copy() if isinstance(node, dict) or is_position else {}
    if rest:
        node[key] = _changed(node[key] if is_position else node.get(key), rest, change)
    elif not change.removes:
        node[key] = change.value
    # A group goes with the last of its settings.
    if change.removes and not is_position and not (rest and node[key]):
        node.pop(key, None)
    return node


def value_at(config: Any, path: KeyPath) -> Change | None:
    """Return one setting of a config, or None if it has no such setting."""
    for key in path:
        if not isinstance(config, dict | list):
            return None
        try:
            config = config[key]
        except (LookupError, TypeError):
            return None
    return Change(path, config)
