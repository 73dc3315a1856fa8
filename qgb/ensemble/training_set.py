"""The rows that the members train on, with their weights, in the form that training reads."""

import numpy as np

from qgb._core.inputs import class_indicator
from qgb._core.vectors import LANES
from qgb._training.arrays import LocatedRows
from qgb.ensemble.embedding import Curves

_ROWS_FOR_COVARIANCE = 2000
_MAX_WHITENED_FEATURES = 400
_WIDE_FROM = 0.1  # Columns for each row.


class TrainingSet:
    """What all members share. `subset` is a random part of `located`, at `subset_rows`, for taking means."""

    def __init__(
        self,
        curves: Curves,
        located: LocatedRows,
        subset: LocatedRows,
        subset_rows: np.ndarray,
        codes: np.ndarray,
        weights: np.ndarray,
        n_classes: int,
    ) -> None:
        self.curves, self.located, self.n_classes = curves, located, n_classes
        self.codes = codes  # (rows,) Each row's class.
        self.weights = weights  # (rows,) Of mean 1 in each class.
        self.class_sizes = np.bincount(codes, minlength=n_classes)
        self.n_independent: float = len(codes)  # Fewer where the rows of a group repeat one another.

        interpolation = curves.interpolation_weights(subset)
        # (knots,) Each knot's mean interpolation weight.
        self.knot_frequencies = (interpolation.sum(axis=0) / len(subset_rows)).astype(np.float32)
        self.linear_knots, basis = curves.linear_basis()  # (features,)
        some = slice(None, None, 1 + len(subset_rows) // _ROWS_FOR_COVARIANCE)
        self.feature_rows = subset_rows[some]  # (some rows,) Their positions.
        # (some rows, features) Times the vectors of the `linear_knots`, it embeds those rows.
        self.linear_features = interpolation[some] @ basis

    def initial_log_gains(self, rows: np.ndarray) -> np.ndarray:
        """Return each curve's first log gain, from these `rows` alone. With d curves, N rows and K classes:

            log gain = min(1, d / N) · log(1 + χ²)
            χ² = N · the variance's share between classes / (K − 1)

        Few rows cannot teach which of many columns matter, so those that part the classes get a head start.
        """
        is_own = np.isin(self.feature_rows, rows)
        features, codes = self.linear_features[is_own], self.codes[self.feature_rows[is_own]]
        n_curves, n_rows = len(self.curves.first_knots), max(len(codes), 1)
        if n_curves < _WIDE_FROM * len(rows) or not len(codes):
            return np.zeros(n_curves)
        of_mean = features.sum(axis=0) ** 2 / n_rows
        class_sums = class_indicator(codes).T @ features
        between = (1 / np.maximum(np.bincount(codes), 1)) @ class_sums.power(2) - of_mean
        total = features.power(2).sum(axis=0) - of_mean
        curve_of_feature = self.curves.curves[self.linear_knots]
        between, total = np.bincount(curve_of_feature, between), np.bincount(curve_of_feature, total)
        chi_squared = n_rows * np.clip(between / np.maximum(total, 1e-9), 0, 1) / (self.n_classes - 1)
        log_gains = min(1, n_curves / len(rows)) * np.log1p(chi_squared)
        return log_gains - np.log(np.mean(np.exp(2 * log_gains))) / 2  # A mean square gain of 1.

    def random_projection(self, whitened: bool, rng: np.random.Generator) -> np.ndarray:
        """Return (features, 32): vectors for the `linear_knots`, which put rows about 2 from their mean."""
        features = self.linear_features
        directions = rng.standard_normal((len(self.linear_knots), LANES))
        if whitened and len(directions) <= _MAX_WHITENED_FEATURES:
            variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(features.toarray().T, bias=True)))
            variances = np.maximum(variances, 0) + 0.03 * variances.mean() + 1e-12
            directions = axes / np.sqrt(variances) @ (axes.T @ directions)
        return 2 * directions / max(np.sqrt((features @ directions).var(axis=0).sum()), 1e-3)
