"""Our scores on the paper's real datasets, under each combination of the choices that it leaves open.

One such combination is a *universe*, and all of them are a *multiverse*.
"""

import itertools
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from experiments.report.paper.claims.scoresheet import Scoresheet
from experiments.report.paper.protocol import PAPER_RATIOS, THRESHOLDS
from experiments.report.runs import PROTOCOL_SEEDS, REAL, SUITES, Runs

# The first value of each is our own reading.
CHOICES: dict[str, list[Any]] = {
    "metric": ["accuracy", "macro_f1"],
    "k": [5, 1, 3, 8],
    "noise": ["gaussian", "gaussian_test", "gaussian_rows"],
    "rival": ["knn15", "glvq"],  # Which stands for the paper's "GLVQ".
}
OTHER_RIVALS = ["knn", "gbknn", "hnsw", "qsvc"]
FRESH_SEEDS = SUITES["fresh_seeds"]
N_DRAWS = 10
_FIXED_CHOICES = CHOICES | {"k": CHOICES["k"][:1], "noise": CHOICES["noise"][:1]}
_COLUMNS = ["model", "variant", "data", "noise", "noise_ratio", "seed", "fold", "draw", "n_qubits"]


@dataclass(frozen=True, eq=False)
class Multiverse:
    runs: Runs
    scores: pd.DataFrame  # A line for each run and `k`. A model that has no k of ours has NaN there.
    choices: dict[str, list[Any]]
    repeats: str  # What an interval is over, in words.
    is_provisional: bool
    _sheets: dict[tuple[Any, ...], Scoresheet] = field(default_factory=dict)

    def universes(self, varied: Sequence[str] = ()) -> Iterator[Scoresheet]:
        """Yield every combination of the `varied` choices. The others stay at our own reading."""
        levels = {name: values if name in varied else values[:1] for name, values in self.choices.items()}
        for values in itertools.product(*levels.values()):
            chosen = dict(zip(levels, values, strict=True))
            key = chosen["metric"], chosen["k"], chosen["noise"]
            if key not in self._sheets:
                self._sheets[key] = self._sheet(*key)
            yield replace(self._sheets[key], rivals=[*OTHER_RIVALS, chosen["rival"]], choices=chosen)

    def _sheet(self, metric: str, k: int, noise: str) -> Scoresheet:
        frame = self.scores[(self.scores.k.fillna(k) == k) & self.scores.noise.isin(["none", noise])]
        sheet = Scoresheet.of(frame, REAL, PAPER_RATIOS, metric, runs=self.runs)
        return sheet if self.choices is _FIXED_CHOICES else sheet.with_knn_for_hnsw()


def multiverses(runs: Runs) -> dict[str, list[Multiverse]]:
    """Return what can serve each kind of claim, by its `rests_on`. The best comes first."""
    cells = runs.select([*THRESHOLDS, "draws"], study="multiverse", data=REAL, all_seeds=True)
    cells = cells[cells.ok]
    models = ["qgb", "p_knn", "qgb_euclidean", "lda_centroid", *OTHER_RIVALS, *CHOICES["rival"]]
    once = runs.select(THRESHOLDS, data=REAL, model=models).assign(k=float("nan"))
    once = once[once.ok]

    drawn = _mean_over_the_papers_splits(_each_k(cells[cells.model == "qgb"]))
    n_draws = drawn.seed.nunique()
    fresh = cells[~cells.seed.isin(PROTOCOL_SEEDS) & cells.draw.isna()]
    if set(FRESH_SEEDS) <= set(fresh.seed):
        fresh = fresh[fresh.seed.isin(FRESH_SEEDS)]
    n_splits = fresh.seed.nunique()
    by_draws = [Multiverse(runs, _mean_over_the_papers_splits(once), _FIXED_CHOICES, "one draw", True)]
    by_splits = [Multiverse(runs, once, _FIXED_CHOICES, f"{once.seed.nunique()} splits", True)]
    # One split, or one draw, would give no interval.
    if n_draws > 1:
        words = f"{n_draws} draws of the method's seed"
        by_draws.insert(0, Multiverse(runs, drawn, CHOICES, words, n_draws < N_DRAWS))
    if n_splits > 1:
        words = f"{n_splits} fresh splits"
        by_splits.insert(0, Multiverse(runs, _each_k(fresh), CHOICES, words, n_splits < len(FRESH_SEEDS)))
    by_study = [Multiverse(runs, once.iloc[:0], CHOICES, "a study of its own", False)]
    return {"draws": by_draws, "splits": by_splits, "a study": by_study}


def _each_k(cells: pd.DataFrame) -> pd.DataFrame:
    """Spread out what the probe `every_k` found. With k = 1 the nearest ball decides, which is P-kNN."""
    is_probed = cells.details != ""
    found = [
        (index, int(k), *scores)
        for index, text in cells.details[is_probed].items()
        for k, scores in json.loads(text).items()
    ]
    by_k = pd.DataFrame(found, columns=["run", "k", *CHOICES["metric"]]).join(cells[_COLUMNS], on="run")
    nearest = by_k[(by_k.model == "qgb") & (by_k.k == 1)].assign(model="p_knn", k=float("nan"))
    return pd.concat([by_k, nearest, cells.loc[~is_probed, _COLUMNS + CHOICES["metric"]]], ignore_index=True)


def _mean_over_the_papers_splits(scores: pd.DataFrame) -> pd.DataFrame:
    """Average as the paper's tables do, where all three splits ran. Each draw is then one repeat."""
    scores = scores[scores.seed.isin(PROTOCOL_SEEDS)].fillna({"draw": 0})
    same_cell = ["model", "variant", "data", "noise", "noise_ratio", "k", "draw"]
    by_cell = scores.groupby(same_cell, dropna=False)
    means = by_cell[["n_qubits", *CHOICES["metric"]]].mean()[by_cell.size() == len(PROTOCOL_SEEDS)]
    return means.reset_index().rename(columns={"draw": "seed"}).assign(fold=0)
