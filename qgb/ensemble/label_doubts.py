"""How far to doubt each training label, judged only by members that did not train on its row."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from qgb._core.doubts import doubts_of
from qgb._core.inputs import row_slices
from qgb.ensemble.early_stopping import Checkpoint
from qgb.ensemble.member import pooled_vote
from qgb.ensemble.threads import in_threads
from qgb.ensemble.training_set import TrainingSet

_ROWS_PER_CHUNK = 8192


class LabelDoubts(NamedTuple):
    """The doubt about each label. Each array is (rows,), over the whole training table."""

    given: np.ndarray  # The class code.
    suggested: np.ndarray  # The likeliest other class.
    confidence: np.ndarray  # The doubt, or NaN for a row that was not judged.

    @classmethod
    def unjudged(cls, codes: np.ndarray) -> Self:
        return cls(codes, np.zeros(len(codes), np.int32), np.full(len(codes), np.nan, np.float32))

    def judge(self, rows: np.ndarray, probabilities: np.ndarray, class_sizes: np.ndarray) -> None:
        """Judge these `rows` by `probabilities` (rows, classes), from members that did not train on them."""
        self.suggested[rows], self.confidence[rows] = doubts_of(probabilities, self.given[rows], class_sizes)

    def judge_as(self, rows: np.ndarray, originals: np.ndarray) -> None:
        """Give each of the `rows` the verdict on its original, of which it is a copy."""
        self.suggested[rows], self.confidence[rows] = self.suggested[originals], self.confidence[originals]

    def judge_out_of_fold(
        self, trained: Checkpoint, data: TrainingSet, sample: np.ndarray, folds: np.ndarray, n_threads: int
    ) -> None:
        """Let each member judge its own fold. `sample` gives the training rows' positions in the table."""

        def judge_fold(number: int) -> None:
            member, fold = trained.members[number], np.flatnonzero(folds == number)
            for rows in (fold[chunk] for chunk in row_slices(len(fold), _ROWS_PER_CHUNK)):
                probabilities = pooled_vote([member], trained.calibration, data.located, rows)
                self.judge(sample[rows], probabilities, data.class_sizes)

        list(in_threads(judge_fold, range(len(trained.members)), n_threads))


def ranked_doubts(doubts: tuple[np.ndarray, ...], classes: np.ndarray) -> pd.DataFrame:
    """List the judged rows, the most doubtful first. Older pickles hold `doubts` as a plain tuple."""
    given, suggested, confidence = doubts
    rows = np.argsort(-confidence, kind="stable")[: np.count_nonzero(~np.isnan(confidence))]
    labels = {"given": classes[given[rows]], "suggested": classes[suggested[rows]]}
    return pd.DataFrame({"row": rows, **labels, "confidence": confidence[rows].astype(np.float64)})
