"""The datasets × methods table on which every mean, rank and test rests."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import pandas as pd

from experiments.configs import CONFIG_FOLDER, PATH_KEYS
from experiments.errors import UserError, nearest
from experiments.records import metric_columns
from experiments.report.formats import Number, decimals_for, score, with_variant
from experiments.report.metrics import metric_title
from experiments.report.runs import dataset_labels, in_order
from experiments.report.scores import datasets_in
from experiments.report.settings import without_changes
from experiments.report.statistics import mean_ranks
from experiments.report.style import MARK, METHOD_ORDER, METRICS, method_name, noise_name, rival_name

_LOWER_IS_BETTER = {"log_loss": "Log loss", "brier": "Brier score", "n_prototypes": "Prototypes"}
_TITLES = METRICS | {"auc": "AUC"} | _LOWER_IS_BETTER


@dataclass(frozen=True)
class Question:
    """What the reader wants compared."""

    metric: str = "accuracy"
    lower_is_better: bool = False
    focus: list[str] = field(default_factory=list)  # The models to test against each of the others.
    rivals: list[str] = field(default_factory=list)  # The only models to show, beside the user's own.
    ablation: str | None = None  # The model of which the folder's other methods are ablations.
    decimals: int = 3
    own_title: str = ""  # Of a further metric.
    source: str = ""  # A sentence on where the rivals' scores are from.

    @property
    def title(self) -> str:
        return _TITLES.get(self.metric, self.own_title or self.metric)

    @property
    def in_prose(self) -> str:
        if self.title in ("AUC", "Brier score", self.metric, self.own_title):
            return self.title
        return self.title[0].lower() + self.title[1:]

    @property
    def sign(self) -> int:
        return -1 if self.lower_is_better or self.metric in _LOWER_IS_BETTER else 1

    @property
    def suffix(self) -> str:
        """The end of its files' names, so that a report by another metric replaces none of them."""
        return "" if self.metric == "accuracy" else "_by_" + re.sub(r"\W", "_", self.metric)

    def text(self, value: float) -> Number:
        return score(value, self.decimals)

    def checked(self, frame: pd.DataFrame) -> Self:
        """Return it with the decimals that its metric needs. Refuse a metric or model that the runs lack."""
        known = [name for name in (*_TITLES, *metric_columns(frame)) if frame[name].notna().any()]
        if self.metric not in (*known, "accuracy"):
            raise UserError(f"No run has the metric {self.metric!r}. These runs have: {', '.join(known)}.")
        if unknown := {*self.focus, *self.rivals, *filter(None, [self.ablation])} - set(frame.model):
            raise UserError(
                f"No run on these splits has the model {min(unknown)!r}. The nearest is "
                f"{nearest(min(unknown), frame.model)}. Choose from: {', '.join(sorted(set(frame.model)))}."
            )
        if self.metric in _TITLES:
            return self
        return replace(
            self, decimals=decimals_for(frame[self.metric]), own_title=metric_title(self.metric, frame)
        )

    def chosen(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame[frame.model.isin([*self.rivals, *self.focus]) | is_own(frame)] if self.rivals else frame


def is_own(frame: pd.DataFrame) -> pd.Series:
    """Say which runs are the user's: those set among others, or else those of a model that is not ours."""
    if "is_own" in frame:
        return frame.is_own
    return ~frame.model.isin([path.stem for path in (CONFIG_FOLDER / "model").iterdir()])


def under_study(runs: pd.DataFrame) -> pd.Series:
    """Say which runs are of a method of the user's, or of one of ours with a stage of theirs."""
    return is_own(runs) | runs.model_changes.map(lambda changes: any("_target_" in key for key in changes))


def _names(frame: pd.DataFrame, name_of: Callable[[str], str]) -> list[str]:
    """Return each run's label, or else its model's name. Two models with one label get their names too."""
    pairs = list(zip(frame.model, frame.label, strict=True))
    names = {pair: pair[1] or name_of(pair[0]) for pair in dict.fromkeys(pairs)}
    shared = {
        name
        for pair, name in names.items()
        if any(other[0] != pair[0] and names[other] == name for other in names)
    }
    return [f"{pair[1]} [{pair[0]}]" if pair[1] in shared else names[pair] for pair in pairs]


def marked_names(frame: pd.DataFrame) -> pd.Series:
    """Return each run's method, named as a user's own."""
    names = map(with_variant, _names(frame, method_name), frame.variant)
    return pd.Series([f"{name} {MARK}" for name in names], frame.index, object)


def labelled(frame: pd.DataFrame) -> pd.DataFrame:
    """Add a `method`, a `condition` and a `split` for each run, and a `data` that tells studies apart."""
    own = is_own(frame)
    is_marked = own & (not own.all())
    name_of = rival_name if own.any() else method_name
    names = map(with_variant, _names(frame, name_of), frame.variant)
    methods = [f"{name} {MARK}" if marked else name for name, marked in zip(names, is_marked, strict=True)]
    versions = _versions_of_tables(frame)
    conditions = list(map(with_variant, map(noise_name, frame.noise, frame.noise_ratio), versions))
    folds = frame.settings_run.map(lambda settings: settings["prepare"]["folds"] or 1).astype(float)
    data = frame.data.astype(str)
    if folds.nunique() == 1:  # The captions then give their number.
        data = pd.Series(dataset_labels(without_changes(frame, [], ["prepare.folds"])), frame.index)
    if frame.study.nunique() > 1:
        data = data.where(frame.study == "main", data + " [" + frame.study + "]")
    frame = frame.assign(split=_split_numbers(frame), n_folds=folds, is_noisy=frame.noise != "none")
    frame = frame.assign(
        method=methods, is_marked=is_marked, condition=conditions, data=data, version=versions
    )
    return frame.sort_values(["version", "is_noisy", "noise", "noise_ratio"], kind="stable")


def _versions_of_tables(frame: pd.DataFrame) -> list[str]:
    """Return each run's values of the settings in which one table ran in several ways, such as its test size.

    Each way is a condition of its own, so that a table never counts twice, and no mean pools two ways.
    """
    tables = frame.table.where(frame.table != "", frame.dataset)
    kinds = list(zip(tables, frame.study, frame.dataset_variant, strict=True))
    settings = {
        kind: {key: str(each) for key, each in changes.items() if key not in PATH_KEYS}
        | ({} if kind[1] == "main" else {"study": f"study={kind[1]}"})
        for kind, changes in dict(zip(kinds, frame.data_changes, strict=True)).items()
    }
    first = {kind[0]: each for kind, each in settings.items()}
    varied = {key for kind, each in settings.items() for key, _ in each.items() ^ first[kind[0]].items()}
    texts = {
        kind: "; ".join(text for key, text in each.items() if key in varied)
        for kind, each in settings.items()
    }
    return [texts[kind] for kind in kinds]


def _split_numbers(frame: pd.DataFrame) -> pd.Series:
    """Number each run's split by its seed and fold. Seeds that give the same test rows share a number."""
    datasets = (settings["dataset"] for settings in frame.settings_run)
    is_fixed = [bool(each.get("test_path")) or each.get("time") is not None for each in datasets]
    seed = frame.seed.mask(pd.Series(is_fixed, frame.index, bool), -1)
    numbers = frame.assign(seed=seed).groupby(["seed", "fold"], dropna=False).ngroup()
    same_rows = numbers.groupby([frame.data, frame.noise, frame.noise_ratio, frame.split_checksum])
    return same_rows.transform("min").where(frame.split_checksum != "", numbers)


@dataclass(frozen=True)
class Board:
    """The scores of datasets × methods under one noise. One is NaN unless it has every split that counts."""

    runs: pd.DataFrame
    scores: pd.DataFrame
    question: Question

    @classmethod
    def of(cls, frame: pd.DataFrame, question: Question) -> Self:
        """Tabulate the runs. On a dataset, only the seeds count that all its methods have, on every fold."""
        scores, counted = {}, list[int]()
        slim = frame[["data", "method", "seed", "n_folds", "ok", question.metric]].reset_index(drop=True)
        for name in datasets_in(frame):
            runs = slim[slim.data == name]
            whole = runs[runs.groupby(["method", "seed"]).seed.transform("size") == runs.n_folds]
            seeds = [
                set(whole.seed.to_numpy()[at]) for _, at in sorted(whole.groupby("method").indices.items())
            ] or [set(runs.seed)]
            shared = set.intersection(*seeds) or max(seeds, key=len)
            runs = runs[runs.seed.isin(shared)]
            counted.extend(runs.index)
            values = runs[question.metric].where(runs.ok).groupby(runs.method)
            scores[name] = values.mean().where(values.count() == len(shared) * runs.n_folds.iloc[0])
        of_model = frame.sort_values("variant", kind="stable").groupby("model").method.unique()
        methods = [each for model in in_order(frame.model, METHOD_ORDER) for each in of_model[model]]
        methods.sort(key=lambda method: not method.endswith(MARK))
        table = pd.DataFrame(scores).T.reindex(columns=methods).dropna(how="all")
        return cls(frame.iloc[counted], table, question)

    def on(self, datasets: set[str]) -> Self:
        runs, scores = self.runs[self.runs.data.isin(datasets)], self.scores[self.scores.index.isin(datasets)]
        return replace(self, runs=runs, scores=scores)

    def among(self, methods: set[str]) -> Self:
        return replace(self, scores=self.scores[[each for each in self.scores if each in methods]])

    @property
    def noise(self) -> tuple[str, float]:
        """The kind and ratio of its noise."""
        return self.runs.noise.iloc[0], self.runs.noise_ratio.iloc[0]

    @property
    def version(self) -> str:
        return self.runs.version.iloc[0]

    @cached_property
    def model_of(self) -> dict[str, str]:
        return dict(zip(self.runs.method, self.runs.model, strict=True))

    @cached_property
    def gains(self) -> pd.DataFrame:
        """The scores of the methods that have every dataset, signed so that more is better."""
        return self.question.sign * self.scores.dropna(axis=1) if len(self.scores) else pd.DataFrame()

    @cached_property
    def ranks(self) -> pd.Series:
        return mean_ranks(self.gains).sort_values(kind="stable")

    @property
    def means(self) -> pd.Series:
        return self.scores[self.gains.columns].mean()

    @property
    def splits(self) -> str:
        """What each score is a mean over, in words."""
        n_folds, n_seeds = self.runs.n_folds.max(), self.runs.groupby("data").seed.nunique()
        if self.runs.n_folds.nunique() > 1:
            return "seeds and folds"
        if n_seeds.max() == 1:
            return "1 seed" if n_folds == 1 else f"{n_folds:.0f} folds"
        seeds = f"{n_seeds.min()} to {n_seeds.max()}" if n_seeds.nunique() > 1 else n_seeds.max()
        return f"{seeds} seeds" if n_folds == 1 else f"{n_folds:.0f} folds and {seeds} seeds"
