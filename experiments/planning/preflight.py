"""Refuse a mistyped setting once, before any cell runs, instead of in every cell."""

import pkgutil
from typing import Any

from experiments.cells import Cell, Config, build, canonical
from experiments.data.prepare import Preparation
from experiments.errors import UserError


def distinct(cells: list[Cell], key: str) -> list[Any]:
    return list({canonical(cell.config[key]): cell.config[key] for cell in cells}.values())


def built(group: str, config: Config) -> Any:
    try:
        result = build(config)
        nested = result.get_params().values() if hasattr(result, "get_params") else ()
        for estimator in (result, *nested):
            if hasattr(estimator, "_parameter_constraints") and not isinstance(estimator, type):
                estimator._validate_params()
    except (TypeError, ValueError, ImportError) as error:
        where = f"{group}={config['name']}" if "name" in config else group
        raise UserError(f"{where}: {error}") from error
    return result


def check_settings(cells: list[Cell]) -> None:
    for noise in distinct(cells, "noise"):
        built("noise", noise)
    for prepare in distinct(cells, "prepare"):
        try:
            Preparation(**prepare)
        except TypeError as error:
            raise UserError(f"prepare: {error}") from error
    for probe in filter(None, distinct(cells, "probe")):
        try:
            pkgutil.resolve_name(probe)
        except (ImportError, AttributeError, ValueError) as error:
            raise UserError(f"probe={probe} names no function: {error}") from error
    # Models at their defaults need no check, and importing them all takes seconds.
    for model in distinct([cell for cell in cells if cell.labels["variant"]], "model"):
        built("model", model)
