"""From a composed Hydra config to the cells that it asks for."""

import copy
import itertools
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, cast

from hydra import compose
from omegaconf import DictConfig, OmegaConf

from experiments.cells import Cell, Config, describe_changes, flatten
from experiments.errors import UserError
from experiments.planning.rules import CELL_RULES, JOB_RULES, check_values

GROUPS = ("dataset", "model", "noise")
_MEASUREMENT_KEYS = ("prepare", "threads", "stable_timing", "score_probabilities", "max_test_rows", "probe")


def plain(config: DictConfig) -> Config:
    return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


@cache
def _defaults(group: str, option: str) -> Config:
    """One option of a config group as its YAML file has it; for the group "", the root config."""
    config = compose(f"{group}/{option}")[group] if group else compose("config")
    return cast(Config, OmegaConf.to_container(config))


def forget_defaults() -> None:
    """Another command line may search other folders for its options."""
    _defaults.cache_clear()


def plan_cells(config: Config, choices: dict[str, str], overridden: list[str]) -> list[Cell]:
    """`choices` are the options Hydra chose, and `overridden` the keys given on the command line.

    Call it while Hydra is running: an experiment's grids name options that are not yet composed.
    """
    check_values(config, JOB_RULES | CELL_RULES)
    grids = list(config["grids"].values()) or [{}]
    for group in GROUPS:
        if group not in choices:
            raise UserError(f"{group} takes one name, not a list. To sweep, write -m {group}=a,b.")
        if group in overridden:
            grids = _narrow(grids, group, choices[group])
    flat = flatten(config)
    fixed = {key: flat[key] for key in overridden if key in flat}
    return [cell for grid in grids for cell in _expand(grid, config, choices, fixed)]


def _narrow(grids: list[Config], group: str, option: str) -> list[Config]:
    """Keep the grids that hold the option; if none does, it takes the place of theirs."""
    holding = [grid for grid in grids if option in _axis(grid.get(group, option))]
    return [grid | {group: option} for grid in holding or grids]


def _axis(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _expand(grid: Config, root: Config, choices: dict[str, str], fixed: Config) -> Iterator[Cell]:
    axes = {key: _axis(values) for key, values in grid.items() if key not in fixed}
    seeds = _axis(axes.pop("seeds", root["seeds"]))
    for values in itertools.product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        options = {group: str(point.pop(group, choices[group])) for group in GROUPS}
        config = {key: root[key] for key in (*_MEASUREMENT_KEYS, "limits", "study", "stage")}
        defaults = {group: _defaults(group, option) for group, option in options.items()}
        config |= {g: root[g] if options[g] == choices[g] else defaults[g] for g in GROUPS}
        config = copy.deepcopy(config)
        for key, value in point.items():
            if not _assign(config, key, value):
                raise UserError(f"The experiment sets {key}, which {' / '.join(options.values())} lacks.")
        for key, value in fixed.items():
            _assign(config, key, value)  # Reaches the models and datasets that have such a setting.
        yield from _seeded_cells(config, defaults, seeds)


def _assign(config: Config, dotted_key: str, value: Any) -> bool:
    *parents, last = dotted_key.split(".")
    for key in parents:
        config = config[key] if isinstance(config.get(key), dict) else {}
    if last in config:
        config[last] = value
    return last in config


def _seeded_cells(config: Config, defaults: dict[str, Config], seeds: list[int]) -> Iterator[Cell]:
    check_values(config | {"seeds": seeds}, CELL_RULES)
    limits, study, stage = config.pop("limits"), config.pop("study"), config.pop("stage")
    dataset, noise = config["dataset"], config["noise"]
    noise["ratio"] = float(noise["ratio"])
    if "path" in dataset:
        path = Path(str(dataset["path"])).expanduser()
        dataset["path"] = str(path.absolute())
        if dataset["name"] == defaults["dataset"]["name"]:
            dataset["name"] = path.stem
    data_changes = [
        *describe_changes(dataset, defaults["dataset"]),
        *describe_changes(config["prepare"], _defaults("", "")["prepare"], "prepare."),
        *describe_changes(noise, defaults["noise"] | {"ratio": noise["ratio"]}, "noise."),
    ]
    labels = {
        "study": str(study),
        "dataset": str(dataset["name"]),
        "dataset_variant": "; ".join(data_changes),
        "model": str(config["model"]["name"]),
        "variant": "; ".join(describe_changes(config["model"], defaults["model"])),
        "noise_kind": noise["name"],
        "noise_ratio": noise["ratio"],
    }
    for seed in seeds:
        yield Cell(config | {"seed": seed}, labels | {"seed": seed}, limits, stage)


def in_running_order(cells: list[Cell]) -> list[Cell]:
    """Each cell once: by stage, and within it by dataset and seed, so that workers reuse a split."""
    unique = list({cell.id: cell for cell in cells}.values())
    datasets = dict.fromkeys((cell.labels["dataset"], cell.labels["dataset_variant"]) for cell in unique)
    position = {dataset: index for index, dataset in enumerate(datasets)}
    return sorted(
        unique,
        key=lambda cell: (
            cell.stage,
            cell.needs_quiet_machine,
            position[cell.labels["dataset"], cell.labels["dataset_variant"]],
            cell.labels["seed"],
        ),
    )
