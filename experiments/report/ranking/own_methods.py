"""One table of the user's methods: their settings, what was searched, and what was chosen."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from experiments.configs import IN_MEMORY, TUNING, Config, axes_of, flatten, settings_of, tuning_of
from experiments.report.parts import Part, Row, Table
from experiments.report.ranking.board import labelled, under_study
from experiments.report.style import MARK

_MOST_CHOICES_NAMED = 3


def build(frame: pd.DataFrame) -> list[Part]:
    own = frame[under_study(frame)] if len(frame) else frame
    if own.empty:
        return []
    rows: list[Row] = []
    searches: list[str] = []
    for name, runs in labelled(own.assign(variant="")).groupby("method"):
        name, models = (
            str(name).removesuffix(f" {MARK}"),
            list({str(each["model"]): each["model"] for each in runs.settings_run}.values()),
        )
        rows += [[name if at == 0 else "", *row] for at, row in enumerate(_rows(models, runs))]
        searches += dict.fromkeys(_search(name, tuning_of(model)) for model in models if tuning_of(model))
    caption = " ".join(["Each method's settings. One that is not listed has its class's default.", *searches])
    header = ["Method", "Setting", "Value", *(["Searched over", "Chosen"] if searches else [])]
    table = Table(
        "method_settings", caption, header, [row[: len(header)] for row in rows], text_columns=len(header)
    )
    return ["## The settings of each method", table]


def _rows(models: list[Config], runs: pd.DataFrame) -> list[list[str]]:
    """Return a line for each setting. `models` are one method's configs, of which a sweep has several."""
    chosen = [json.loads(each) for each in runs.chosen if each]
    values: dict[str, dict[str, None]] = {}
    axes: Config = {}
    for model in models:
        fixed = {
            key: each for key, each in settings_of(model).items() if key != TUNING or not tuning_of(model)
        }
        axes |= axes_of(tuning_of(model))
        for key, value in flatten(fixed).items():
            if value is not None and not key.endswith("_partial_"):
                name = key.removesuffix("._target_").replace("_target_", "class")
                values.setdefault(name, {})[
                    _text({"_target_": value} if key.endswith("_target_") else value)
                ] = None
    searched = dict.fromkeys([*axes, *(key for each in chosen for key in each)])
    rows = [[key, ", ".join(texts), "", ""] for key, texts in values.items() if key not in searched]
    for key in searched:
        picks = [each[key] for each in chosen if key in each]
        rows.append(
            [key, "", _axis(axes.get(key, [])), _picks(picks, is_range=isinstance(axes.get(key), dict))]
        )
    return rows


def _text(value: Any) -> str:
    if isinstance(value, dict) and "_target_" in value:
        module, _, name = value["_target_"].rpartition(".")
        return re.sub(r"_[\da-f]+$", "", name) if module == IN_MEMORY else name
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _axis(axis: Any) -> str:
    if isinstance(axis, dict):
        return f"{_text(axis['low'])} to {_text(axis['high'])}{', log scale' if axis.get('log') else ''}"
    return ", ".join(map(_text, axis))


def _picks(picks: list[Any], is_range: bool) -> str:
    counts = Counter(map(_text, picks))
    if is_range and len(counts) > 1:
        low, middle, high = (f"{each:.3g}" for each in np.percentile(picks, [0, 50, 100]))
        return f"median {middle}, from {low} to {high}"
    return ", ".join(
        f"{text} in {count} of {len(picks)}" for text, count in counts.most_common(_MOST_CHOICES_NAMED)
    )


def _search(name: str, tuning: Config) -> str:
    how = f"{tuning['trials']} trials of Optuna's TPE sampler" if "trials" in tuning else "a grid search"
    rows = f"at most {tuning['max_rows']:,} " if tuning.get("max_rows") else "the "
    return (
        f"{name} is tuned on each split by {how}, for {tuning.get('metric', 'accuracy')} over "
        f"{tuning.get('folds', 3)} folds of {rows}training rows."
    )
