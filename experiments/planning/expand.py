"""From a resolved config to its cells, and to the labels that name their rows."""

import itertools
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path

from experiments.cells import Cell, Config, flatten, settings_of
from experiments.escaping import as_typed
from experiments.planning.catalogue import OUR_ROOT
from experiments.store.code import own_packages

MEASUREMENT_KEYS = (
    "prepare",
    "threads",
    "stable_timing",
    "score_probabilities",
    "max_test_rows",
    "probe",
    "metrics",
)
_READS_AS_NO_TEXT = re.compile(r"-?\d+(\.\d+)?|None|True|False")


def cells_of(
    config: Config, defaults: dict[str, Config], origins: Config, folders: tuple[str, ...]
) -> Iterator[Cell]:
    """One cell a seed, fold and draw. `defaults` are the dataset, model and noise as in their files."""
    dataset, noise = dict(config["dataset"]), config["noise"] | {"ratio": float(config["noise"]["ratio"])}
    for key in ("path", "test_path"):
        if dataset.get(key) is not None:
            dataset[key] = str(Path(str(dataset[key])).expanduser().absolute())
    if dataset["name"] == "file" and "path" in dataset:
        dataset["name"] = as_typed(Path(dataset["path"]).stem)
    if dataset["name"] == "openml" and "id" in dataset:
        dataset["name"] = f"openml_{dataset['id']}"
    groups = {"dataset": dataset, "model": config["model"], "noise": noise}
    data_changes = [
        *describe_changes(dataset | {"mirrors": None}, defaults["dataset"] | {"mirrors": None}),
        *describe_changes(config["prepare"], OUR_ROOT["prepare"], "prepare."),
        *describe_changes(noise, defaults["noise"] | {"ratio": noise["ratio"]}, "noise."),
    ]
    labels = {
        "study": str(config["study"]),
        "dataset": str(dataset["name"]),
        "dataset_variant": as_typed("; ".join(data_changes)),
        "model": str(config["model"]["name"]),
        "variant": "; ".join(describe_changes(config["model"], defaults["model"])),
        "noise_kind": noise["name"],
        "noise_ratio": noise["ratio"],
    }
    origins = {
        group: origin | ({} if groups[group]["name"] == defaults[group].get("name") else {"renamed": True})
        for group, origin in origins.items()
    }
    measured = {key: config[key] for key in MEASUREMENT_KEYS} | groups
    packages = own_packages(measured)
    seeds = config["seeds"] if isinstance(config["seeds"], list) else [config["seeds"]]
    folds = [{"fold": fold} for fold in range(config["prepare"]["folds"] or 0)] or [{}]
    # The first draw has no number, so that it is the very cell of a run without draws.
    draws = [{}, *({"draw": draw} for draw in range(1, config["draws"]))]
    for seed, fold, draw in itertools.product(seeds, folds, draws):
        yield Cell(
            measured | {"seed": seed} | fold | draw,
            labels | {"seed": seed} | fold | draw,
            config["limits"],
            config["stage"],
            origins=origins,
            own_packages=packages,
            folders=folders,
        )


def describe_changes(config: Config, defaults: Config, prefix: str = "") -> list[str]:
    """``key=value`` for each setting that differs from its default, and ``~key`` for one taken away."""
    before, after = flatten(settings_of(defaults), prefix), flatten(settings_of(config), prefix)
    changed = sorted(
        key
        for key, value in after.items()
        if key not in before
        or before[key] != value
        or (type(before[key]) is not type(value) and _is_share(key, after) != _is_share(key, before))
    )
    # A setting that became a group, or the reverse, is replaced and not taken away.
    removed = sorted(
        key for key in before if key not in after and not any(_overlap(key, kept) for kept in after)
    )
    return [f"{key}={_spelled(key, after)}" for key in changed] + [f"~{key}" for key in removed]


def _overlap(key: str, other: str) -> bool:
    return f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")


def _spelled(key: str, settings: Config) -> str:
    """Two values are spelled alike only if they mean the same."""
    value = settings[key]
    if isinstance(value, float):
        return "1.0" if _is_share(key, settings) else f"{value:.12g}"
    return repr(value) if isinstance(value, str) and _READS_AS_NO_TEXT.fullmatch(value) else str(value)


def _is_share(key: str, settings: Config) -> bool:
    """Whether the value is a 1.0 that means "all" where 1 means "one", as in scikit-learn's max_features."""
    if type(settings[key]) is not float or settings[key] != 1:
        return False
    from qgb._core.private_sklearn import takes_float_as_share

    owner, dot, name = key.rpartition(".")
    try:
        return takes_float_as_share(pkgutil.resolve_name(settings[f"{owner}{dot}_target_"]), name)
    except Exception:  # It has no class, or building it will say what is wrong.
        return False
