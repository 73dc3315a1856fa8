"""Our scores on the paper's real datasets, under each combination of the choices that it leaves open.

One such combination is a *universe*, and all of them are a *multiverse*.
"""

import itertools
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from experiments.configs import our_file
from experiments.report.paper.claims.scoresheet import Scoresheet
from experiments.report.paper.protocol import PAPER_RATIOS, THRESHOLDS
from experiments.report.runs import PROTOCOL_SEEDS, REAL, SUITES, Runs

# The first value of each is our own reading.
CHOICES: dict[str, list[Any]] = {
    "metric": ["accuracy", "macro_f1"],
    "k": [5, 1, 3, 8],
    "noise": ["gaussian", "gaussian_test", "gaussian_rows"],
    "rival": ["knn15", "glvq"],  # Which stands for the paper's "GLVQ".
    "projection": ["lda", "pca"],  # LDA as written, or PCA before it on wide tables.
}
OTHER_RIVALS = ["knn", "gbknn", "hnsw", "qsvc"]
FRESH_SEEDS = SUITES["fresh_seeds"]
N_DRAWS = 10
_FIXED_CHOICES = CHOICES | {"k": CHOICES["k"][:1], "noise": CHOICES["noise"][:1]}
_COLUMNS = [
    "model",
    "variant",
    "projection",
    "data",
    "noise",
    "noise_ratio",
    "seed",
    "fold",
    "draw",
    "n_qubits",
]
_PCA, _PCA_SETTING = our_file("model/qgb_pca")["projection"], "projection.pca_variance"
_WITH_LDA = ("qgb", "qgb_pca", "p_knn", "qgb_euclidean", "lda_centroid")


@dataclass(frozen=True, eq=False)
class Multiverse:
    runs: Runs | None
    scores: pd.DataFrame  # A line for each run. NaN under `k` or `projection` means that it serves for any.
    choices: dict[str, list[Any]]
    repeats: str  # What an interval is over, in words.
    is_provisional: bool = False
    is_over_draws: bool = False  # The scores are then of three splits, which are averaged as in the paper.
    _sheets: dict[tuple[Any, ...], Scoresheet] = field(default_factory=dict)

    def universes(self, varied: Sequence[str] = ()) -> Iterator[Scoresheet]:
        """Yield every combination of the `varied` choices. The others stay at our own reading."""
        levels = {name: values if name in varied else values[:1] for name, values in self.choices.items()}
        for values in itertools.product(*levels.values()):
            yield self.universe(**dict(zip(levels, values, strict=True)))

    def universe(self, **changed: Any) -> Scoresheet:
        """Return the scores at our own reading, but for the `changed` choices."""
        chosen = {name: values[0] for name, values in self.choices.items()} | changed
        key = tuple(value for name, value in chosen.items() if name != "rival")
        if key not in self._sheets:
            self._sheets[key] = self._sheet(chosen)
        return replace(self._sheets[key], rivals=[*OTHER_RIVALS, chosen["rival"]], choices=chosen)

    def _sheet(self, chosen: dict[str, Any]) -> Scoresheet:
        frame, metric, draws = self.scores, chosen["metric"], {}
        is_kept = frame.noise.isin(["none", chosen["noise"]])
        for name in ("k", "projection"):
            is_kept &= frame[name].isna() | (frame[name] == chosen[name])
        frame = frame.loc[is_kept, [*_COLUMNS, metric]]
        if self.is_over_draws:
            frame = frame.fillna({"draw": 0})
            frame, draws = _mean_over_splits(frame, metric), _clean_draws(frame, metric)
        sheet = Scoresheet.of(frame, REAL, PAPER_RATIOS, metric, runs=self.runs, draws=draws)
        return sheet if "hnsw" in sheet.scores else sheet.with_knn_for_hnsw()


@lru_cache(maxsize=1)  # Several pages ask for them.
def multiverses(runs: Runs) -> dict[str, list[Multiverse]]:
    """Return what can serve each kind of claim, by its `rests_on`. The best comes first."""
    cells = runs.select([*THRESHOLDS, "draws", _PCA_SETTING], study="multiverse", data=REAL, all_seeds=True)
    cells = _each_k(_by_projection(cells[cells.ok]))
    models = ["qgb", "qgb_pca", "p_knn", "qgb_euclidean", "lda_centroid", *OTHER_RIVALS, *CHOICES["rival"]]
    once = runs.select(THRESHOLDS, data=REAL, model=models)
    once = _by_projection(once[once.ok]).assign(k=float("nan"))

    drawn = cells[cells.seed.isin(PROTOCOL_SEEDS)]
    n_draws = drawn[drawn.model == "qgb"].draw.nunique(dropna=False)
    fresh = cells[~cells.seed.isin(PROTOCOL_SEEDS) & cells.draw.isna()]
    if set(FRESH_SEEDS) <= set(fresh.seed):
        fresh = fresh[fresh.seed.isin(FRESH_SEEDS)]
    n_splits = fresh.seed.nunique()
    first_draw = once[once.seed.isin(PROTOCOL_SEEDS)]
    by_draws = [Multiverse(runs, first_draw, _FIXED_CHOICES, "one draw", True, is_over_draws=True)]
    by_splits = [Multiverse(runs, once, _FIXED_CHOICES, f"{once.seed.nunique()} splits", True)]
    # One split, or one draw, would give no interval.
    if n_draws > 1:
        words = f"{n_draws} draws of the method's seed"
        by_draws.insert(0, Multiverse(runs, drawn, CHOICES, words, n_draws < N_DRAWS, is_over_draws=True))
    if n_splits > 1:
        words = f"{n_splits} fresh splits"
        by_splits.insert(0, Multiverse(runs, fresh, CHOICES, words, n_splits < len(FRESH_SEEDS)))
    by_study = [Multiverse(runs, once.iloc[:0], CHOICES, "a study of its own")]
    return {"draws": by_draws, "splits": by_splits, "a study": by_study}


def _by_projection(cells: pd.DataFrame) -> pd.DataFrame:
    """Add the column `projection`, and give a model the same name with PCA as without.

    On a narrow table the two are one, so the run without PCA serves for both.
    """
    has_pca = (cells.model == "qgb_pca") | cells.variant.str.startswith(_PCA_SETTING)
    is_wide = cells.n_features > _PCA["pca_above_columns"]
    projection = has_pca.map({True: "pca", False: "lda"}).where(is_wide & cells.model.isin(_WITH_LDA))
    named = {"model": cells.model.replace("qgb_pca", "qgb"), "variant": cells.variant.mask(has_pca, "")}
    return cells.assign(projection=projection, **named)[is_wide | ~has_pca]


def probed_scores(cells: pd.DataFrame) -> pd.DataFrame:
    """Return a line for each `k` that the probe `every_k` tried, and one for P-kNN, which is k = 1."""
    found = [
        (index, int(k), *scores)
        for index, text in cells.details[cells.details != ""].items()
        for k, scores in json.loads(text).items()
    ]
    by_k = pd.DataFrame(found, columns=["run", "k", *CHOICES["metric"]]).join(cells[_COLUMNS], on="run")
    nearest = by_k[(by_k.model == "qgb") & (by_k.k == 1)].assign(model="p_knn", k=float("nan"))
    return pd.concat([by_k, nearest], ignore_index=True)


def _each_k(cells: pd.DataFrame) -> pd.DataFrame:
    unprobed = cells.loc[cells.details == "", _COLUMNS + CHOICES["metric"]]
    return pd.concat([probed_scores(cells), unprobed], ignore_index=True)


def _mean_over_splits(scores: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Average as the paper's tables do, where all three splits ran. Each draw is then one repeat."""
    by_cell = scores.groupby(["model", "variant", "data", "noise_ratio", "draw"])
    means = by_cell[["n_qubits", metric]].mean()[by_cell.size() == len(PROTOCOL_SEEDS)]
    return means.reset_index().rename(columns={"draw": "seed"}).assign(fold=0)


def _clean_draws(scores: pd.DataFrame, metric: str) -> dict[str, np.ndarray]:
    """Return (datasets, splits, draws) for each model that has every dataset and split in some draw."""
    found, lines = {}, pd.MultiIndex.from_product([REAL, sorted(scores.seed.unique())])
    clean = scores.loc[
        (scores.noise == "none") & (scores.variant == ""), ["model", "data", "seed", "draw", metric]
    ]
    by_draw = clean.pivot(index=["model", "data", "seed"], columns="draw", values=metric)
    for model in by_draw.index.unique("model"):
        table = by_draw.loc[model].reindex(lines).to_numpy(float)
        table = table[:, np.isfinite(table).all(axis=0)]
        if table.size and len(table) == len(REAL) * len(PROTOCOL_SEEDS):
            found[str(model)] = table.reshape(len(REAL), len(PROTOCOL_SEEDS), -1)
    return found
