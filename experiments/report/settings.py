"""Which settings some runs were swept over, and each run's value of them, with the defaults spelled out."""

import re
from functools import cache
from typing import Any

import pandas as pd
import yaml

from experiments.cells import CONFIG_FOLDER, flatten

NO_SUCH_SETTING = "–"
_CHANGE = re.compile(r"(?:^|; )(?:~([\w.]+)|([\w.]+)=(.*?))(?=; [\w.]+=|; ~[\w.]+(?:;|$)|$)", re.DOTALL)
_REMOVED = "left out"
# These make another problem, and are no choice in solving one.
_NAMING_THE_DATA = ("path", "test_path", "target", "id", "sheet", "member", "prepare.folds")


def changes(variant: str) -> dict[str, str]:
    """``"a=1; b=2"`` as a mapping."""
    return {
        removed or key: _REMOVED if removed else value for removed, key, value in _CHANGE.findall(variant)
    }


def split_off_settings(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs with no swept setting left in their variants, and a column of text for each such setting.

    A column bears its setting's key on the command line, such as model.alpha or prepare.test_size.
    """
    of_model, of_data = _parsed(runs.variant), _parsed(runs.dataset_variant)
    naming = [of_data.pop(key).fillna("") for key in _NAMING_THE_DATA if key in of_data]
    model_keys = _varying(of_model, [runs.study, runs.model])
    data_keys = _varying(of_data, [runs.study, runs.dataset, runs.noise_kind, *naming])
    columns = {}
    for key in model_keys:
        in_file = runs.get(f"model.{key}", runs.get(key, pd.Series("", runs.index))).map(_spelled)
        is_changed = of_model[key].notna().groupby(runs.model).transform("any")
        unlisted = is_changed.map({True: "default", False: NO_SUCH_SETTING})
        columns[f"model.{key}"] = of_model[key].fillna(in_file.mask(in_file == "", unlisted))
    for key in data_keys:
        name = key if key.startswith(("prepare.", "noise.")) else f"dataset.{key}"
        defaults = [
            _data_defaults(*pair).get(name, "default")
            for pair in zip(runs.dataset, runs.noise_kind, strict=True)
        ]
        columns[name] = of_data[key].fillna(pd.Series(defaults, runs.index).map(_spelled))
    rest = runs.assign(
        variant=_without(runs.variant, model_keys), dataset_variant=_without(runs.dataset_variant, data_keys)
    )
    return rest, pd.DataFrame(columns, runs.index, dtype=object)


def setting_name(key: str) -> str:
    return key.removeprefix("model.")


def value_order(value: str) -> tuple[bool, float, str]:
    """A key to sort by: numbers by size, and then words."""
    number = pd.to_numeric(value, errors="coerce")
    return pd.isna(number), 0 if pd.isna(number) else number, value


def _parsed(variants: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(list(map(cache(changes), variants)), variants.index, dtype=object)


def _varying(changed: pd.DataFrame, groups: list[pd.Series]) -> list[str]:
    return sorted(key for key in changed if changed[key].groupby(groups).nunique(dropna=False).max() > 1)


def _without(variants: pd.Series, keys: list[str]) -> pd.Series:
    def kept(change: re.Match[str]) -> str:
        return "" if (change[1] or change[2]) in keys else change[0]

    return variants.map({each: _CHANGE.sub(kept, each).removeprefix("; ") for each in variants.unique()})


def _spelled(value: Any) -> str:
    """As a variant spells it."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", str(value))


@cache
def _data_defaults(dataset: str, noise: str) -> dict[str, Any]:
    found = flatten({"prepare": yaml.safe_load((CONFIG_FOLDER / "config.yaml").read_bytes())["prepare"]})
    for group, name in (("dataset", dataset), ("noise", noise)):
        for path in (CONFIG_FOLDER / group).iterdir():
            if path.stem == name:
                found |= flatten({group: yaml.safe_load(path.read_bytes())})
    return found
