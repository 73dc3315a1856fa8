"""The points of an experiment's grids, narrowed by what the command line chooses."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from omegaconf.errors import InterpolationKeyError

from experiments.configs import DESCRIPTIVE_KEYS, GROUPS, Config
from experiments.errors import UserError
from experiments.planning import unused
from experiments.planning.reach import Reach
from experiments.planning.rules import GRIDS
from experiments.planning.settings import Setting, path_of
from experiments.planning.template import ConfigTemplate, make_template
from experiments.values import require

_PAPERS_NOISE = "gaussian"
Grid = dict[str, list[Any]]


def grid_points(whole: ConfigTemplate, reach: Reach | None = None) -> Iterator[ConfigTemplate]:
    """Yield the template of each point. Without grids there is one."""
    chosen, stands_in = whole.options, False
    grids = _grids(whole) or [{}]
    for group in GROUPS:
        if any(line.startswith(f"{group}=") for line in whole.choices):
            holding = [grid for grid in grids if chosen[group] in map(str, grid.get(group, [chosen[group]]))]
            stands_in |= not holding
            grids = [grid | {group: [chosen[group]]} for grid in holding or _unnamed(grids, group)]
        if group == "dataset":
            grids = _narrowed(grids, chosen["dataset"])
    if reach and any(line.startswith("model=") for line in whole.choices):
        reach = replace(reach, models=[chosen["model"]])
    overruled = {setting.key for setting in whole.typed if not setting.deletes}
    for number, grid in enumerate(grids):
        axes = {key: values for key, values in grid.items() if key not in overruled}
        if "seeds" in axes:
            axes["seeds"] = [axes["seeds"]]  # One template serves them all.
        for values in itertools.product(*axes.values()):
            point = dict(zip(axes, values, strict=True))
            options = {group: str(point.pop(group, chosen[group])) for group in GROUPS}
            if reach and not point.get("noise.ratio") and "noise.ratio" not in overruled:
                options["noise"] = _PAPERS_NOISE  # Its ratio is 0, and the clean cells keep their names.
            in_grid = [Setting(path_of(key), value, may_add=True) for key, value in point.items()]
            template = make_template(whole.catalogue, whole.choices, whole.typed, options, in_grid, reach)
            unused.check_grid(in_grid, template)
            yield replace(template, job_number=whole.job_number, stands_in=number if stands_in else None)


def _grids(whole: ConfigTemplate) -> list[Grid]:
    """Return the experiment's grids, with a list of values for each axis."""
    grids: Any = whole.config.get("grids")
    if isinstance(grids, str) or (isinstance(grids, dict) and str in map(type, grids.values())):
        grids = whole.resolve(["grids"])["grids"]
    require("grids", grids, GRIDS)
    # An axis that stands for a list is needed now. Other values are resolved in their own cells.
    rest = {key: value for key, value in whole.config.items() if key != "grids"}
    resolved: Config = {}

    def axis(key: str, value: Any) -> list[Any]:
        text = str(value)
        if "${" in text and (isinstance(value, str) or key in GROUPS):
            try:
                if text not in resolved:
                    scope = (whole.config if "${grids" in text else rest) | {"axis": value}
                    resolved[text] = replace(whole, config=scope).resolve(["axis"])["axis"]
                if isinstance(resolved[text], list) or key in GROUPS:
                    value = resolved[text]
            except InterpolationKeyError:
                if key in GROUPS:
                    raise
        if value == []:
            raise UserError(f"grids must be {GRIDS[1]}, but one has no value for {key}.")
        return value if isinstance(value, list) else [value]

    return [{str(key): axis(key, value) for key, value in grid.items()} for grid in grids.values()]


def _narrowed(grids: list[Grid], default: str) -> list[Grid]:
    """Cut each grid down to its `only_datasets`, whatever its suite or the command line names."""
    narrowed = []
    for grid in map(dict, grids):
        if allowed := grid.pop("only_datasets", None):
            grid["dataset"] = [name for name in grid.get("dataset", [default]) if name in allowed]
        if grid.get("dataset") != []:
            narrowed.append(grid)
    if not narrowed:
        raise UserError("No grid is left to run: each has only_datasets, and none lists the dataset.")
    return narrowed


def _unnamed(grids: list[Grid], group: str) -> list[Grid]:
    """Drop the name and note that a grid gives its own choice, which must not pass to a stand-in."""
    labels = [f"{group}.{key}" for key in DESCRIPTIVE_KEYS]
    return [{key: values for key, values in grid.items() if key not in labels} for grid in grids]
