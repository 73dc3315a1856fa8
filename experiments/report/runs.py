"""Selecting runs for the report, and remembering which it has shown."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from experiments.changes import spelled
from experiments.configs import our_file, words_of_our_files
from experiments.errors import nearest
from experiments.report import outdated
from experiments.report.described import described
from experiments.report.formats import counted, with_variant

PROTOCOL_SEEDS: list[int] = our_file("config")["seeds"]
SUITES: dict[str, list[str]] = our_file("config")["suites"]
REAL = SUITES["real"]
MILLION = SUITES["million"]
WIDER = SUITES["wider"]
FIELD = SUITES["field"]
# A selection names the datasets, models, noises and seeds that it wants.
_SELECTED_BY_NAME = {"dataset", "model", "noise", "noise.ratio", "seeds"}
_SAME_RUN = ["study", "data", "model", "variant", "noise", "noise_ratio", "seed", "fold"]


class Absent(Exception):
    """The records lack what a section or a claim needs."""


def absent_unless(condition: object) -> None:
    if not condition:
        raise Absent


def where_present(source: Any, *builders: Callable[[Any], Any]) -> list[Any]:
    """Call each builder on `source`, and join the items or lists that they give. Skip any that is Absent."""
    found = []
    for build in builders:
        with suppress(Absent):
            built = build(source)
            found += built if isinstance(built, list) else [built]
    return found


class Runs:
    """The records as `described`, with three more columns: `data`, `noise` ("none" at ratio 0) and `ok`.

    `data` equals a built-in dataset's name only where none of its settings was changed. In `frame`, the
    draws on one split are one run, with their mean scores.
    """

    def __init__(self, frame: pd.DataFrame, all_seeds: bool = False) -> None:
        """Describe the records. With `all_seeds`, no selection prefers the protocol's seeds."""
        self._all_seeds = all_seeds
        rows = described(frame)
        frame = rows.assign(
            data=dataset_labels(rows),
            noise=rows.noise_kind.where(rows.noise_ratio > 0, "none"),
            ok=rows.status == "ok",
        )
        frame["outdated"] = outdated.causes(frame)
        is_current = (frame.outdated == "").to_numpy()
        self.rows = rows[is_current]  # As they were given.
        frame, self.outdated = frame[is_current], frame[~is_current]
        # At ratio 0 every kind of noise is the same run.
        frame = frame.sort_values("ok", ascending=False, kind="stable").drop_duplicates([*_SAME_RUN, "draw"])
        # The many selections are quicker on objects than on pandas strings, and on a consolidated copy.
        self._draws = frame.astype({"data": object}).set_axis(frame.columns.astype(object), axis=1).copy()
        self._shown: set[int] = set()
        self._factorised: dict[str, tuple[np.ndarray, list[Any]]] = {}

    @cached_property
    def frame(self) -> pd.DataFrame:
        return _mean_over_draws(self._draws)

    def select(self, varying: Iterable[str] = (), all_seeds: bool = False, **equal: Any) -> pd.DataFrame:
        """Return the runs whose columns equal the given value, or one in a given list.

        By default: the main study, and the protocol's seeds if it has them. No other setting may depart from
        the paper's protocol but those in `varying`, such as "beta", "prepare.folds" or "draws". "model.*"
        allows any change to the model.
        """
        self._refuse_unknown(varying, equal)
        chosen = np.ones(len(self._draws), bool)
        for column, wanted in ({"study": "main"} | equal).items():
            chosen &= self._where(column, (wanted if isinstance(wanted, list) else [wanted]).__contains__)
        allowed = {*_SELECTED_BY_NAME, *varying, *(f"model.{key}" for key in varying)}

        def is_allowed(keys: frozenset[str]) -> bool:
            return all("model.*" in allowed and key.startswith("model.") for key in keys - allowed)

        chosen &= self._where("departures", is_allowed)
        by_protocol = chosen & self._where("seed", PROTOCOL_SEEDS.__contains__)
        frame = self._draws[
            by_protocol if by_protocol.any() and not (all_seeds or self._all_seeds) else chosen
        ]
        self._shown.update(frame.index)
        return frame

    def _distinct(self, column: str) -> tuple[np.ndarray, list[Any]]:
        """Return each run's place among a column's distinct values, and those values."""
        if column not in self._factorised:
            places, values = pd.factorize(
                self._draws.get(column, pd.Series(None, self._draws.index)), use_na_sentinel=False
            )
            self._factorised[column] = places, list(values)
        return self._factorised[column]

    def _where(self, column: str, is_wanted: Callable[[Any], bool]) -> np.ndarray:
        places, values = self._distinct(column)
        return np.array(list(map(is_wanted, values)), bool)[places]

    def _refuse_unknown(self, varying: Iterable[str], equal: dict[str, Any]) -> None:
        """Raise for a name that neither these runs nor our configs have, which would only select nothing."""
        names = [(name, self._draws.columns) for name in (*varying, *equal) if name != "model.*"]
        for column in equal.keys() & {"study", "data", "dataset", "model", "noise"}:
            wanted = equal[column] if isinstance(equal[column], list) else [equal[column]]
            names += [(name, self._distinct(column)[1]) for name in wanted]
        for name, present in names:
            if not set(name.split(".")) <= words_of_our_files() and name not in present:
                raise KeyError(
                    f"No run or config has {name!r}. The nearest is {nearest(name, words_of_our_files())}."
                )

    def finished(self, *varying: str, **equal: Any) -> pd.DataFrame:
        """Return those runs of `select` that have a score. It is Absent if none has."""
        frame = self.select(varying, **equal)
        absent_unless(frame.ok.any())
        return frame if frame.ok.all() else frame[frame.ok]

    def as_the_paper_ran(self, **equal: Any) -> pd.DataFrame:
        """Return the `finished` runs that can stand beside a printed score: the protocol, on all seeds."""
        frame = self.finished(**equal)
        frame = frame[frame.departures.map(len) == 0]
        n_seeds = frame.groupby(["data", "model", "noise_ratio"]).seed.transform("size")
        absent_unless((n_seeds == len(PROTOCOL_SEEDS)).any())
        return frame[n_seeds == len(PROTOCOL_SEEDS)]

    @property
    def first_draws(self) -> pd.DataFrame:
        return self._draws[self._draws.draw.isna()]

    @property
    def comparable(self) -> pd.DataFrame:
        """`frame`, but without the runs of a former default if there are newer runs to pool them with."""
        frame = self.frame
        is_former = frame.former_defaults != ""
        has_newer = (
            frame.dataset.isin(frame.dataset[~is_former]) | (frame.format_version[~is_former] > 1).any()
        )
        return frame[~(is_former & has_newer)]

    def not_shown(self) -> pd.DataFrame:
        return _mean_over_draws(self._draws[~self._draws.index.isin(self._shown)])


def notes_on_former_defaults(frame: pd.DataFrame) -> list[str]:
    """Return a few sentences for each dataset with rows from before its config file was corrected."""
    former = described(frame).query("former_defaults != ''")
    return [
        f"{counted(len(cells), 'cell')} of {name} ran with {settings}, an earlier release's default that has "
        "since been corrected. They are marked, and are left out of any comparison with the paper or with "
        "runs of today's default. Run them again to compare them."
        for (name, settings), cells in former.groupby(["dataset", "former_defaults"])
    ]


def _mean_over_draws(frame: pd.DataFrame) -> pd.DataFrame:
    """Make one run of the draws on each split. It counts as failed if any of them failed."""
    if frame.draw.isna().all():
        return frame
    run = frame.groupby(_SAME_RUN, dropna=False, sort=False).ngroup()
    drawn = frame[run.duplicated(keep=False)]
    measures = drawn.select_dtypes("float").columns.difference([*_SAME_RUN, "draw"])
    all_ok = drawn.ok.groupby(run).transform("all")
    frame = frame.copy()
    frame.loc[drawn.index, measures] = drawn[measures].groupby(run).transform("mean").where(all_ok, axis=0)
    return frame[~run[frame.sort_values("ok", kind="stable").index].duplicated().reindex(frame.index)]


def with_comparable_times(frame: pd.DataFrame, method: str = "model") -> pd.DataFrame:
    """Keep only times from the machine that timed the most cells, and only where they compare fairly.

    A dataset that ran wholly elsewhere loses its times. So does a method that ran elsewhere on any other.
    """
    is_timed = frame.fit_seconds.notna()
    if frame.machine[is_timed].nunique() < 2:
        return frame
    is_here = is_timed & (frame.machine == frame.machine[is_timed].mode().iloc[0])
    has_dataset = frame.data.isin(frame.data[is_here])
    is_kept = has_dataset & ~frame[method].isin(frame[method][is_timed & has_dataset & ~is_here])
    return frame.assign(**{time: frame[time].where(is_kept) for time in ("fit_seconds", "predict_seconds")})


def timed_runs(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the runs whose times can be compared, for a study of times alone."""
    frame = with_comparable_times(frame).dropna(subset="fit_seconds")
    absent_unless(len(frame))
    return frame


def dataset_labels(frame: pd.DataFrame) -> list[str]:
    """Return each run's dataset with its changes. A user's table goes by its file's name if it can."""
    pairs = list(zip(frame.dataset, frame.dataset_variant, strict=True))
    labels = {}
    for pair, changes in dict(zip(pairs, frame.data_changes, strict=True)).items():
        name, others = pair[0], dict(changes)
        if given := others.pop("path", None):
            path = PurePath(str(given.value))
            name = str(path) if path.stem == name and path.suffix else f"{name} (file)"
        labels[pair] = with_variant(name, spelled(others.values()))
    taken = list(labels.values())
    labels = {pair: text if taken.count(text) == 1 else with_variant(*pair) for pair, text in labels.items()}
    return [labels[pair] for pair in pairs]


def in_order(present: Iterable[str], preferred: list[str]) -> list[str]:
    names = set(present)
    return [name for name in preferred if name in names] + sorted(names - set(preferred))


def means(
    frame: pd.DataFrame, columns: str = "model", metric: str = "accuracy", rows: Any = "data"
) -> pd.DataFrame:
    """Return the mean over seeds. Only rows that have every column are kept, so that columns compare."""
    keys = [*(rows if isinstance(rows, list) else [rows]), columns]
    table = frame.loc[frame.ok, [*keys, metric]].groupby(keys)[metric].mean().dropna().unstack().dropna()
    absent_unless(not table.empty)
    return table


def model_means(
    frame: pd.DataFrame, *needed: str, rows: Any = "data", metric: str = "accuracy"
) -> pd.DataFrame:
    """Return `means` with a column for each model. It is Absent without the `needed` ones."""
    table = means(frame, metric=metric, rows=rows)
    absent_unless(set(needed) <= set(table.columns))
    return table
