"""Selecting runs for the report, and remembering which it has shown."""

from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import OmegaConf

from experiments.cells import CONFIG_FOLDER
from experiments.report.formats import counted
from experiments.report.settings import changes
from experiments.report.summary import with_variant
from experiments.store.revisions import former_defaults

_ROOT_CONFIG: Any = OmegaConf.to_container(OmegaConf.load(CONFIG_FOLDER / "config.yaml"))
PROTOCOL_SEEDS: list[int] = _ROOT_CONFIG["seeds"]
SUITES: dict[str, list[str]] = _ROOT_CONFIG["suites"]
REAL = SUITES["real"]
MILLION = SUITES["million"]
WIDER = SUITES["wider"]
FIELD = SUITES["field"]


class Absent(Exception):
    """The records lack what a section or a claim needs."""


def absent_unless(condition: object) -> None:
    if not condition:
        raise Absent


class Runs:
    """The records, with three more columns: `data`, `noise` ("none" at ratio 0) and `ok`.

    `data` equals a built-in dataset's name only where none of its settings was changed. In `frame`, the
    draws on one split are one run, with their mean scores.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        frame = in_todays_terms(frame)
        frame = frame.assign(
            data=dataset_labels(frame),
            noise=frame.noise_kind.where(frame.noise_ratio > 0, "none"),
            ok=frame.status == "ok",
        )
        # Scores from before a user edited their file must not be compared with those from after.
        checksums = frame.sort_values("finished").query("data_checksum != ''").groupby("data").data_checksum
        is_current = (frame.data_checksum == "") | (frame.data_checksum == frame.data.map(checksums.last()))
        frame, self.outdated = frame[is_current], frame[~is_current]
        # At ratio 0 every kind of noise is the same run.
        same_run = ["study", "data", "model", "variant", "noise", "noise_ratio", "seed", "fold"]
        frame = frame.sort_values("ok", ascending=False, kind="stable").drop_duplicates([*same_run, "draw"])
        # The many selections are quicker on objects than on pandas strings, and on a consolidated copy.
        self._draws = frame.astype({"data": object}).set_axis(frame.columns.astype(object), axis=1).copy()
        self.frame = _mean_over_draws(self._draws, same_run)
        self._shown: set[int] = set()

    def select(
        self, varying: Iterable[str] = (), all_seeds: bool = False, each_draw: bool = False, **equal: Any
    ) -> pd.DataFrame:
        """Runs whose columns equal the given value, or one in a given list.

        By default: the main study, the protocol's seeds if it has them, and models at their default
        settings apart from those in `varying`.
        """
        frame = self._draws if each_draw else self.frame
        allowed, chosen = set(varying), np.ones(len(frame), bool)
        for column, wanted in ({"study": "main"} | equal).items():
            chosen &= frame[column].isin(wanted if isinstance(wanted, list) else [wanted]).to_numpy()
        frame = frame[chosen]
        if "variant" not in equal:
            variants = [variant for variant in frame.variant.unique() if set(changes(variant)) <= allowed]
            frame = frame[frame.variant.isin(variants)]
        if not all_seeds and frame.seed.isin(PROTOCOL_SEEDS).any():
            frame = frame[frame.seed.isin(PROTOCOL_SEEDS)]
        self._shown.update(frame.index)
        return frame

    def finished(self, *varying: str, **equal: Any) -> pd.DataFrame:
        """As `select`, but only runs with a score, and at least one."""
        frame = self.select(varying, **equal)
        absent_unless(frame.ok.any())
        return frame[frame.ok]

    def not_shown(self) -> pd.DataFrame:
        return self.frame[~self.frame.index.isin(self._shown)]


def in_todays_terms(frame: pd.DataFrame) -> pd.DataFrame:
    """Restate each `dataset_variant` as the changes from today's config file, if the file was corrected.

    The new column `former_defaults` holds the settings that this adds.
    """
    if "former_defaults" in frame:
        return frame
    keys = list(zip(frame.dataset, frame.dataset_variant, frame.origins, strict=True))
    restated = {key: _restated(*key) for key in set(keys)}
    return frame.assign(
        dataset_variant=[restated[key][0] for key in keys], former_defaults=[restated[key][1] for key in keys]
    )


def notes_on_former_defaults(frame: pd.DataFrame) -> list[str]:
    """Return a few sentences for each dataset with rows from before its config file was corrected."""
    former = in_todays_terms(frame).query("former_defaults != ''")
    return [
        f"{counted(len(cells), 'cell')} of {name} ran with {settings}, an earlier release's default that has "
        "since been corrected. They are marked, and are left out of any comparison with the paper or with "
        "runs of today's default. Run them again to replace them."
        for (name, settings), cells in former.groupby(["dataset", "former_defaults"])
    ]


def _restated(dataset: str, variant: str, origins: str) -> tuple[str, str]:
    if not (former := former_defaults({"dataset": dataset, "origins": origins})):
        return variant, ""
    given = changes(variant)
    today: Any = OmegaConf.load(CONFIG_FOLDER / "dataset" / f"{dataset}.yaml")
    kept = [f"{key}={value}" for key, value in given.items() if key not in former or value != today[key]]
    added = [f"{key}={value}" for key, value in former.items() if key not in given]
    return "; ".join(added + kept), "; ".join(added)


def _mean_over_draws(frame: pd.DataFrame, same_run: list[str]) -> pd.DataFrame:
    """A split on which any draw failed counts as failed."""
    if frame.draw.isna().all():
        return frame
    run = frame.groupby(same_run, dropna=False, sort=False).ngroup()
    drawn = frame[run.duplicated(keep=False)]
    measures = drawn.select_dtypes("float").columns.difference([*same_run, "draw"])
    means = (
        drawn[measures].groupby(run).transform("mean").where(drawn.ok.groupby(run).transform("all"), axis=0)
    )
    frame = frame.copy()
    frame.loc[drawn.index, measures] = means
    return frame[~run[frame.sort_values("ok", kind="stable").index].duplicated().reindex(frame.index)]


def with_comparable_times(frame: pd.DataFrame, method: str = "model") -> pd.DataFrame:
    """Times stay only for the methods that ran wholly on the machine that timed the most cells."""
    is_timed = frame.fit_seconds.notna()
    if frame.machine[is_timed].nunique() < 2:
        return frame
    elsewhere = frame[method][is_timed & (frame.machine != frame.machine[is_timed].mode().iloc[0])]
    is_kept = ~frame[method].isin(elsewhere)
    return frame.assign(**{time: frame[time].where(is_kept) for time in ("fit_seconds", "predict_seconds")})


def timed_runs(frame: pd.DataFrame) -> pd.DataFrame:
    """For a study of times alone: the runs whose times can be compared."""
    frame = with_comparable_times(frame).dropna(subset="fit_seconds")
    absent_unless(len(frame))
    return frame


def dataset_labels(frame: pd.DataFrame) -> list[str]:
    def short(dataset: str, variant: str) -> str:
        settings = changes(variant)
        if "path" in settings:
            path = PurePath(settings.pop("path"))
            dataset = path.name if path.stem == dataset and path.suffix else f"{dataset} (file)"
        return with_variant(dataset, "; ".join(f"{key}={value}" for key, value in settings.items()))

    pairs = list(zip(frame.dataset, frame.dataset_variant, strict=True))
    labels = {pair: short(*pair) for pair in set(pairs)}
    taken = list(labels.values())
    labels = {pair: text if taken.count(text) == 1 else with_variant(*pair) for pair, text in labels.items()}
    return [labels[pair] for pair in pairs]


def in_order(present: Iterable[str], preferred: list[str]) -> list[str]:
    names = set(present)
    return [name for name in preferred if name in names] + sorted(names - set(preferred))


def means(
    frame: pd.DataFrame, columns: str = "model", metric: str = "accuracy", rows: Any = "data"
) -> pd.DataFrame:
    """The mean over seeds, on the rows that have every column, so that columns compare fairly."""
    table = frame[frame.ok].pivot_table(metric, rows, columns).dropna()
    absent_unless(not table.empty)
    return table


def model_means(
    frame: pd.DataFrame, *needed: str, rows: Any = "data", metric: str = "accuracy"
) -> pd.DataFrame:
    table = means(frame, metric=metric, rows=rows)
    absent_unless(set(needed) <= set(table.columns))
    return table
