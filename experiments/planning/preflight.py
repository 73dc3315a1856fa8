"""What can be known before any cell runs is said then, and once."""

import contextlib
import pkgutil
from collections.abc import Callable
from typing import Any

from experiments.cells import Cell, distinct, grouped
from experiments.configs import RAW_TABLE, TUNING, Config, build, metric_column, settings_of, tuning_of
from experiments.errors import UserError
from experiments.planning.settings import arguments_of
from experiments.planning.unused import check_arguments
from experiments.store.clashes import describe_clash, refuse_hidden_packages
from experiments.store.code import named_packages, place_in_own_code
from experiments.store.rows import COLUMNS

_PREPARATION = {"_target_": "experiments.data.prepare.Preparation"}
_TUNING = {"_target_": "experiments.execution.tuning.Tuning"}
_SCORER = "experiments.execution.scorers.Scorer"
_HYDRAS_WORDS = ("Error loading", "Error locating")
_ANY_NUMBER = 10**6

SizeCheck = Callable[[int, int], None]


def built(group: str, config: Config) -> Any:
    """Return the object that a config describes, once its settings are checked. Any fault is a UserError."""
    try:
        return _checked(group, config)
    except ImportError as error:
        raise UserError(_cannot_import(config, error)) from error


def check_settings(cells: list[Cell]) -> None:
    """Raise for a mistake in anything but the models, which `find_obstacles` checks."""
    refuse_hidden_packages(cells)
    for group in ("dataset", "noise"):
        for config in distinct(cells, group):
            built(group, config)
    for prepare in distinct(cells, "prepare"):
        built("prepare", prepare | _PREPARATION)
    for names in distinct(cells, "metrics"):
        _check_metrics(names)
    functions = [("probe", probe) for probe in distinct(cells, "probe")]
    functions += [("dataset.function", dataset.get("function")) for dataset in distinct(cells, "dataset")]
    for key, name in functions:
        try:
            if name:
                pkgutil.resolve_name(name)
        except Exception as error:
            raise UserError(f"{key}={name} names no function: {error}{describe_clash(name)}") from error


def _check_metrics(names: list[str]) -> None:
    columns = [metric_column(name) for name in names]
    for name, column in zip(names, columns, strict=True):
        pkgutil.resolve_name(_SCORER)(name)
        if columns.count(column) > 1 or (column in COLUMNS and name != "accuracy"):
            raise UserError(f"The metric {name} would share the column '{column}' of runs.csv. Rename it.")


def _check_tuning(model: Any, tuning: Config) -> None:
    check_arguments("model.tuning", tuning | _TUNING)
    for candidate in pkgutil.resolve_name(_TUNING["_target_"])(**tuning).extremes(model):
        _validate(candidate)


def _validate(result: Any) -> None:
    from qgb._core.private_sklearn import check_parameters

    nested = result.get_params().values() if hasattr(result, "get_params") else ()
    for part in (result, *nested):
        if not isinstance(part, type):
            check_parameters(part)
            if hasattr(part, "check_setup"):
                part.check_setup()


def find_obstacles(cells: list[Cell], runs_here: bool) -> dict[str, str]:
    """Return the reason for each cell that cannot run: a missing library, or data too large for its model.

    A mistake in a model's settings is raised. A cluster's workers may have libraries that we lack.
    """
    obstacles: dict[str, str] = {}
    class_counts: dict[str, int] = {}
    for same_model in grouped(cells, lambda cell: str(cell.config["model"])).values():
        config = same_model[0].config["model"]
        try:
            model = _checked("model", config)
        except ImportError as error:
            if runs_here:
                obstacles |= dict.fromkeys((cell.id for cell in same_model), _cannot_import(config, error))
            continue
        if hasattr(model, "check_size"):
            obstacles |= _too_large(model.check_size, same_model, class_counts)
    return obstacles


def unconfirmed_settings(cells: list[Cell]) -> list[str]:
    """Return a warning for each setting that a class with **kwargs takes, but does not seem to keep."""
    lines = []
    for config in distinct(cells, "model"):
        with contextlib.suppress(Exception):  # `find_obstacles` reports a model that cannot be built.
            if arguments_of(config) is None:
                model = build(config)
                kept = f"{model.get_params()} {vars(model)} {RAW_TABLE!r} {TUNING!r}"
                for key in settings_of(config):
                    if not key.startswith("_") and repr(key) not in kept:
                        lines.append(f"{config['name']} may ignore model.{key}, which its get_params lacks.")
    return list(dict.fromkeys(lines))


def _checked(group: str, config: Config) -> Any:
    where = f"{group}={config['name']}" if "name" in config else group
    try:
        check_arguments(group, config)
        result = build(config)
        _validate(result)
        if tuning := tuning_of(config):
            _check_tuning(result, tuning)
    except (UserError, ImportError):
        raise
    except Exception as error:
        raise UserError(f"{where}: {error}{place_in_own_code(error)}") from error
    if group == "model" and not all(hasattr(result, method) for method in ("fit", "predict", "get_params")):
        raise UserError(f"{where} is no scikit-learn classifier: it needs fit, predict and get_params.")
    return result


def _objection(check: SizeCheck, n_features: int, n_classes: int) -> str | None:
    try:
        check(n_features, n_classes)
    except ValueError as error:
        return str(error)
    return None


def _too_large(check: SizeCheck, cells: list[Cell], class_counts: dict[str, int]) -> dict[str, str]:
    """Return the model's objection to each cell whose data is too large for it.

    A dataset is loaded only for a model with a limit, and prepared only if its classes exceed that.
    """
    if not _objection(check, _ANY_NUMBER, _ANY_NUMBER):
        return {}
    objections: dict[str, str] = {}
    for key, same_data in grouped(cells, lambda cell: str(cell.config["dataset"])).items():
        config = same_data[0].config
        with contextlib.suppress(Exception):  # The cells will report data that cannot be had.
            if key not in class_counts:
                class_counts[key] = 0  # So that a failing download is tried once.
                class_counts[key] = build(config["dataset"]).count_classes()
            if class_counts[key] and _objection(check, _ANY_NUMBER, class_counts[key]):
                table = build(config["dataset"]).load()
                split = build(config["prepare"] | _PREPARATION).split(table, config["seed"])
                if objection := _objection(check, split.X_train.shape[1], class_counts[key]):
                    objections |= {cell.id: objection for cell in same_data}
    return objections


def _cannot_import(config: Config, error: BaseException) -> str:
    """Explain an import error. The first failure in the chain of Hydra's attempts is the real one."""
    is_hydras, cause = str(error).startswith(_HYDRAS_WORDS), error
    while str(cause).startswith(_HYDRAS_WORDS) and cause.__cause__:
        cause = cause.__cause__
    names = [*named_packages(config), getattr(cause, "name", None) or ""]
    clashes = "".join(dict.fromkeys(describe_clash(name) for name in names))
    if not is_hydras:
        return f"{cause}{clashes}"
    target = str(error).split("'")[1]
    advice = clashes or " A module of yours can stand beside the configs in --config-dir."
    return f"Cannot import {target} ({type(cause).__name__}: {cause}).{place_in_own_code(cause) or advice}"
