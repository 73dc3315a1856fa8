"""Configs as plain values: our own files, merging and hashing them, and building what they describe."""

import hashlib
import inspect
import json
import re
from collections.abc import Callable, Iterator
from functools import cache, reduce
from pathlib import Path
from typing import Any

Config = dict[str, Any]


def _shipped(folder: str) -> Path:
    """Return a top-level folder of the clone, or the wheel's copy of it."""
    packaged = Path(__file__).parent / f"packaged_{folder}"
    return packaged if packaged.is_dir() else Path(__file__).parents[1] / folder


CONFIG_FOLDER, PUBLISHED_FOLDER = _shipped("configs"), _shipped("results")

GROUPS = ("dataset", "model", "noise")
# Keys of a config group that name or describe it, and are not constructor arguments.
DESCRIPTIVE_KEYS = ("name", "note")
# These settings of a model are for the runner: whether it gets the table unprepared, what to search, and what
# reports call it.
RAW_TABLE, TUNING, LABEL = "raw_table", "tuning", "label"
# In the config of a cell stored in format 1, whose `class_weight` meant codes and not the table's labels.
WEIGHTS_BY_CODE = "weights_by_code"
# In the config of a cell that may take its LDA from another cell with the same training rows.
SHARES_PROJECTION = "shares_projection"
# In the config of a cell that runs in the caller, where an error is raised and not recorded.
RAISES = "raises"
# Settings of a dataset that name a file. A row holds them as seen from its output folder.
PATH_KEYS = ("path", "test_path")
USER_FILE, OPENML = "experiments.data.sources.UserFile", "experiments.data.openml.OpenML"
FROM_PYTHON = "python:"  # With its name, it stands for the file of a model that was given as an estimator.
IN_MEMORY = "qgb_in_memory"  # The module of what cannot be imported by name; see `in_memory.py`.
PAPERS_CLASSIFIER = "qgb.QGBWkNNClassifier"
_LEFT_TO_HYDRA = {"_partial_", "_recursive_", "_convert_"}


@cache
def _our_files() -> dict[str, Path]:
    paths = CONFIG_FOLDER.rglob("*.yaml")
    return {path.relative_to(CONFIG_FOLDER).with_suffix("").as_posix(): path for path in paths}


@cache
def our_file(file: str) -> Config:
    """Return the unresolved settings of one of our files, such as "model/knn", or {} if there is none.

    It includes the files of the same folder that its `defaults` name, without the cost of starting Hydra.
    """
    import yaml

    if file not in _our_files():
        return {}
    content = yaml.load(_our_files()[file].read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)) or {}
    folder = file.rpartition("/")[0]
    included = [our_file(f"{folder}/{name}") for name in content.pop("defaults", [])]
    return reduce(merged, [*included, content], {})


@cache
def words_of_our_files() -> set[str]:
    """Return their names, and every key and value in them."""
    texts = (f"{name} {path.read_text('utf-8')}" for name, path in _our_files().items())
    return set(re.findall(r"\w+", re.sub("#.*", "", "\n".join(texts))))


def merged(base: Any, over: Any) -> Any:
    """Merge as OmegaConf does: mappings key by key, anything else whole, and ??? changes nothing."""
    if isinstance(base, dict) and isinstance(over, dict):
        return base | {key: merged(base[key], value) if key in base else value for key, value in over.items()}
    return base if over == "???" and base is not None else over


def flatten(config: Config, prefix: str = "") -> Config:
    """Return each setting under its dotted key, including those of a pipeline's steps."""
    flat: Config = {}
    for key, value in config.items():
        if isinstance(value, dict):
            flat |= flatten(value, f"{prefix}{key}.")
        elif holds_settings(value):
            flat |= flatten({str(at): each for at, each in enumerate(value)}, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def holds_settings(value: Any) -> bool:
    """Say whether it is a list with an object to build somewhere inside."""
    return isinstance(value, list) and any(
        holds_settings(each) or (isinstance(each, dict) and "_target_" in each) for each in value
    )


def settings_of(group: Config) -> Config:
    return {key: value for key, value in group.items() if key not in DESCRIPTIVE_KEYS}


def tuning_of(model: Config) -> Config:
    """Return the model's tuning, or nothing. With no search in it, the key is an argument of its own."""
    tuning = model.get(TUNING)
    return tuning if isinstance(tuning, dict) and tuning.keys() & {"grid", "space", "trials"} else {}


def axes_of(tuning: Config) -> Config:
    """Return what a tuning searches for each setting, by its dotted key: a list of values, or a range."""

    def axes(node: Any, prefix: str) -> Iterator[tuple[str, Any]]:
        if isinstance(node, dict) and node and not node.keys() & {"low", "high"}:
            for key, child in node.items():  # The command line nests a dotted key.
                yield from axes(child, f"{prefix}{key}.")
        else:
            yield prefix.removesuffix("."), node

    return dict(axes(searched, "")) if (searched := tuning.get("grid") or tuning.get("space")) else {}


def is_users_table(dataset: Config) -> bool:
    """Say whether the dataset goes through the reader of tables, and so has no published split to keep."""
    return dataset.get("_target_") in (USER_FILE, OPENML)


def with_copies_settled(prepare: Config, dataset: Config) -> Config:
    """Return the settings under `prepare`, with true or false for a `group_copies` of null."""
    return prepare | {"group_copies": is_users_table(dataset)} if prepare["group_copies"] is None else prepare


def with_paths(dataset: Config, change: Callable[[str], str]) -> Config:
    return dataset | {key: change(str(dataset[key])) for key in PATH_KEYS if dataset.get(key) is not None}


def metric_column(name: str) -> str:
    return name.replace(":", ".").rpartition(".")[2]


def for_json(value: Any) -> Any:
    """Tag what JSON would change: a tuple, and a mapping with keys that are not text."""
    if isinstance(value, dict):
        if all(isinstance(key, str) and key not in ("!pairs", "!tuple") for key in value):
            return {key: for_json(each) for key, each in value.items()}
        return {"!pairs": [[for_json(key), for_json(each)] for key, each in value.items()]}
    if isinstance(value, tuple):
        return {"!tuple": for_json(list(value))}
    return [for_json(each) for each in value] if isinstance(value, list) else value


def from_json(text: str | bytes) -> Any:
    """Read JSON, and undo `for_json`."""

    def untagged(mapping: Config) -> Any:
        if "!pairs" in mapping:
            return dict(mapping["!pairs"])
        return tuple(mapping["!tuple"]) if "!tuple" in mapping else mapping

    return json.loads(text, object_hook=untagged)


def canonical(value: Any) -> str:
    return json.dumps(for_json(value), sort_keys=True)


def digest(value: Any) -> str:
    return hashlib.sha256(canonical(value).encode()).hexdigest()[:20]


def build(group: Config) -> Any:
    """Return the object that a config group describes. A failure is raised as itself, not as Hydra's."""
    from hydra.errors import InstantiationException

    ours = (RAW_TABLE, TUNING) if tuning_of(group) else (RAW_TABLE,)
    try:
        return built_value({key: value for key, value in settings_of(group).items() if key not in ours})
    except InstantiationException as error:
        failure = error.__cause__ or error
    raise failure  # Out here, it keeps its own cause.


def built_value(node: Any) -> Any:
    """Do as Hydra's `instantiate` does, in a tenth of its time. Hydra still finds and vets each target."""
    from hydra.utils import instantiate

    if isinstance(node, list):
        return [built_value(each) for each in node]
    if not isinstance(node, dict):
        return node
    if node.keys() & _LEFT_TO_HYDRA:
        return instantiate(node, _convert_="all")
    arguments = {key: built_value(value) for key, value in node.items() if key != "_target_"}
    if "_target_" not in node:
        return arguments
    target = find_target(node["_target_"])
    for name, value in arguments.items():
        if isinstance(value, list) and _wants_tuple(target.func, name):
            arguments[name] = tuple(value)
    return target(*arguments.pop("_args_", ()), **arguments)


@cache
def find_target(name: str) -> Any:
    from hydra.utils import instantiate

    return instantiate({"_target_": name, "_partial_": True})


@cache
def _wants_tuple(target: Any, argument: str) -> bool:
    """Say whether a list, which is all that YAML has, stands for a tuple here."""
    from qgb._core.private_sklearn import takes_tuple

    try:
        default = inspect.signature(target).parameters[argument].default
    except (KeyError, ValueError):
        return False
    return isinstance(default, tuple) or takes_tuple(target, argument)
