"""Fit a model on a user's table, and find how good it is, which columns matter and which labels to doubt."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from qgb._core.doubts import doubts_of
from qgb._core.errors import UserError
from qgb._core.terminal import aligned
from qgb.labelling.labeller import Labeller
from qgb.labelling.tally import Tally
from qgb.tables import UserTable
from qgb.tables.raw import quoted_list

Fit = Callable[[str, np.ndarray], Labeller]  # What to tell the user, and the positions of the rows.
HoldOut = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # From class codes to training and test rows.
_ROWS_FOR_SHUFFLING = 1000
_SHOWN = 10
_LEAST_DOUBT = 0.75  # A row that says nothing of its class gets about a half, or a little more.
_HARDLY_FOUND = 0.5


@dataclass
class Findings:
    """The model to keep, and what was learnt about it. What could not be found is None."""

    labeller: Labeller
    method: str  # How the scores were made, or why there are none.
    tally: Tally = field(default_factory=Tally)
    sureness: pd.DataFrame | None = None  # Each scored row's highest probability, and if it was right.
    importances: pd.Series | None = None
    doubts: pd.DataFrame | None = None  # position, given, suggested, confidence; the most doubtful first
    table: UserTable | None = None  # Where those positions are.
    doubts_are_among: str = "all rows"

    def lines(self) -> list[str]:
        lines = [self.method, *(self.tally.lines() if self.tally.pairs else [])]
        if self.importances is not None:
            shares = [(str(name), f"{share:.0%}") for name, share in self.importances[:_SHOWN].items()]
            lines += ["The columns that matter most:", *aligned(shares)]
        if self.doubts is not None and self.doubts.empty:
            lines.append(f"No doubtful label was found among {self.doubts_are_among}.")
        elif self.doubts is not None:
            count = f"{min(_SHOWN, len(self.doubts))} of {len(self.doubts):,}"
            lines.append(f"The most doubtful labels, {count} among {self.doubts_are_among}:")
            lines += aligned([("", "Given", "Suggested", "Doubt, from 0 to 1"), *self.doubt_rows(_SHOWN)])
        return lines

    def on_rare_classes(self) -> list[str]:
        """Return advice if a rare class is hardly found and the model gave it no extra weight."""
        if not self.tally.pairs or getattr(self.labeller.model, "class_weight", None):
            return []
        classes = self.tally.by_class
        missed = classes.index[(classes.recall < _HARDLY_FOUND) & (classes.rows < classes.rows.max() / 3)]
        if missed.empty:
            return []
        model = "" if hasattr(self.labeller.model, "class_weight") else "model=ensemble "
        return [
            f"Under half of the rows are found of the rare {'class' if len(missed) == 1 else 'classes'} "
            f"{quoted_list(missed)}. To find more, at the price of more false alarms, say "
            f"{model}model.class_weight=balanced"
        ]

    def doubt_rows(self, most: int) -> list[tuple[str, ...]]:
        """Return the most doubtful rows. Each goes by its place in the file, and by its ID if it has one."""
        if self.doubts is None or self.table is None:
            return []
        table = self.table
        ids = [each for each in table.dropped.values() if each.is_unique and each.dtype.kind != "M"][:1]

        def place(at: int) -> str:
            names = (
                f"{each.name} {each.iloc[at]:.15g}"
                if each.dtype.kind == "f"
                else f"{each.name} {each.iloc[at]}"
                for each in ids
            )
            return ", ".join([f"{table.row_word} {table.row_numbers[at]}", *names])

        return [
            (place(at), given, other, f"{doubt:.2f}")
            for at, given, other, doubt in self.doubts[:most].to_numpy()
        ]


def investigate(
    tables: list[UserTable], fit: Fit, hold_out: HoldOut, groups: np.ndarray | None, seed: int
) -> Findings:
    """Fit on all rows, and score on the test file or else by a second model that some rows are kept from.

    `tables` are the training file's and, if there is one, the test file's. `groups` are the former's.
    """
    table, *test_file = tables
    fit_on_all = partial(fit, "Fitting on all rows.", np.arange(len(table.labels)))
    if test_file:
        judged, features, labels = fit_on_all(), test_file[0].features, test_file[0].labels
        findings = Findings(judged, f"Scores on {len(labels):,} rows of the test file:", table=table)
    else:
        try:
            train, test = hold_out(np.unique(table.labels, return_inverse=True)[1])
        except UserError as error:
            findings = Findings(fit_on_all(), f"No held-out scores: {error}", table=table)
            return _with_own_answers(findings, table)
        with warnings.catch_warnings(action="ignore"):  # They would concern a model that is not kept.
            judged = fit(f"Fitting on {len(train):,} rows, to score the rest.", train)
        features, labels = table.features.iloc[test], table.labels[test]
        method = f"Scores on {len(test):,} held-out rows, by a model fitted on the other {len(train):,}:"
        findings = Findings(fit_on_all(), method, table=table)
        if groups is not None:
            sizes = np.bincount(groups[test])
            findings.tally.n_independent = round(len(test) ** 2 / int(sizes @ sizes))  # Kish's formula.
    probabilities = judged.probabilities(features)
    predictions = judged.classes[probabilities.argmax(axis=1)]
    findings.tally.add(labels, predictions)
    findings.tally.auc = _auc(probabilities, judged.classes == labels[:, None])
    findings.sureness = pd.DataFrame({"said": probabilities.max(axis=1), "right": predictions == labels})
    if hasattr(judged.model, "suspect_labels"):
        return _with_own_answers(findings, table)
    findings.importances = _by_shuffling(judged, features[:_ROWS_FOR_SHUFFLING], np.random.default_rng(seed))
    if not test_file:
        findings.doubts = _held_out_doubts(table, test, judged.classes, probabilities)
        findings.doubts_are_among = "the held-out rows"
    return findings


def _auc(probabilities: np.ndarray, is_class: np.ndarray) -> float | None:
    """Return the mean AUC of each class against the rest. Both arrays are (rows, classes)."""
    present = np.flatnonzero(is_class.any(axis=0) & ~is_class.all(axis=0))
    areas = [roc_auc_score(is_class[:, k], probabilities[:, k]) for k in present]
    return float(np.mean(areas)) if areas else None


def _held_out_doubts(
    table: UserTable, test: np.ndarray, classes: np.ndarray, probabilities: np.ndarray
) -> pd.DataFrame:
    is_known = np.isin(table.labels[test], classes)  # A split by time or group may hold out a whole class.
    places, given = test[is_known], table.labels[test[is_known]]
    sizes = pd.Series(table.labels).value_counts()[classes].to_numpy()
    other, doubts = doubts_of(probabilities[is_known], pd.Index(classes).get_indexer(given), sizes)
    found = pd.DataFrame(
        {"position": places, "given": given, "suggested": classes[other], "confidence": doubts}
    )
    return found[doubts > _LEAST_DOUBT].sort_values("confidence", ascending=False, kind="stable")


def _with_own_answers(findings: Findings, table: UserTable) -> Findings:
    """Add the importances and doubtful labels that the model gives by itself, if it does."""
    model = findings.labeller.model
    if hasattr(model, "suspect_labels"):
        importances = pd.Series(model.feature_importances_, table.features.columns)
        findings.importances = importances.sort_values(ascending=False)
        findings.doubts = model.suspect_labels().query(f"confidence > {_LEAST_DOUBT}")
    return findings


def _by_shuffling(labeller: Labeller, features: pd.DataFrame, rng: np.random.Generator) -> pd.Series:
    """Return each column's share in how far the probabilities move when one column is shuffled."""
    before, order, moves = labeller.probabilities(features), rng.permutation(len(features)), {}
    for name in features:
        shuffled = features.copy(deep=False)
        shuffled[name] = pd.Series(features[name].to_numpy()[order], features.index, features[name].dtype)
        moves[name] = np.square(labeller.probabilities(shuffled) - before).sum()
    return pd.Series(moves).sort_values(ascending=False) / max(sum(moves.values()), 1e-300)
