"""From one point of a sweep to its drafts: one for each point of the experiment's grids."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from omegaconf.errors import InterpolationKeyError

from experiments.cells import GROUPS, Config
from experiments.errors import UserError
from experiments.planning.catalogue import Catalogue
from experiments.planning.draft import Draft, Resolver, make_draft
from experiments.planning.rules import GRIDS, JOB_RULES
from experiments.planning.settings import Setting, path_of
from experiments.planning.unused import refuse_in_grid
from experiments.values import require

Grid = dict[str, list[Any]]


def drafts_of(whole: Draft, typed: list[Setting], catalogue: Catalogue, resolve: Resolver) -> Iterator[Draft]:
    """`whole` is the draft of the command line alone, and `typed` are its settings."""
    chosen = whole.options
    grids = _grids(whole, resolve) or [{}]
    for group in GROUPS:
        if any(line.startswith(f"{group}=") for line in whole.choices):
            grids = _narrow(grids, group, chosen[group])
    overruled = {setting.key for setting in typed if not setting.deletes}
    for grid in grids:
        axes = {key: values for key, values in grid.items() if key not in overruled}
        if "seeds" in axes:
            axes["seeds"] = [axes["seeds"]]  # One draft serves them all.
        for values in itertools.product(*axes.values()):
            point = dict(zip(axes, values, strict=True))
            options = {group: str(point.pop(group, chosen[group])) for group in GROUPS}
            in_grid = [Setting(path_of(key), value, may_add=True) for key, value in point.items()]
            draft = make_draft(catalogue, whole.choices, typed, options, in_grid)
            for setting in in_grid:
                if setting in draft.unplaced or setting.path[0] in {key.split(".")[0] for key in JOB_RULES}:
                    refuse_in_grid(setting, draft, " / ".join(options.values()))
            yield draft


def _grids(whole: Draft, resolve: Resolver) -> list[Grid]:
    grids: Any = whole.config.get("grids")
    if isinstance(grids, str) or (isinstance(grids, dict) and str in map(type, grids.values())):
        grids = resolve(whole, ["grids"])["grids"]
    require("grids", grids, GRIDS)
    # An axis that stands for a list is needed now. Other values are resolved in their own cells.
    rest = {key: value for key, value in whole.config.items() if key != "grids"}
    known: Config = {}

    def axis(key: str, value: Any) -> list[Any]:
        if "${" in str(value) and (isinstance(value, str) or key in GROUPS):
            try:
                if str(value) not in known:
                    scope = whole.config if "${grids" in str(value) else rest
                    known[str(value)] = resolve(replace(whole, config=scope | {"axis": value}), ["axis"])[
                        "axis"
                    ]
                value = known[str(value)] if isinstance(known[str(value)], list) or key in GROUPS else value
            except InterpolationKeyError:
                if key in GROUPS:
                    raise
        if value == []:
            raise UserError(f"grids must be {GRIDS[1]}, but one has no value for {key}.")
        return value if isinstance(value, list) else [value]

    return [{str(key): axis(key, value) for key, value in grid.items()} for grid in grids.values()]


def _narrow(grids: list[Grid], group: str, option: str) -> list[Grid]:
    """Keep the grids that hold the option; if none does, it takes the place of theirs."""
    holding = [grid for grid in grids if option in map(str, grid.get(group, [option]))]
    return [grid | {group: [option]} for grid in holding or grids]
