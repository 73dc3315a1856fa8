"""Our classifier for real tables: columns → paths → members' soft balls → a pooled, calibrated vote."""

from qgb.ensemble.classifier import EnsembleQGBClassifier

__all__ = ["EnsembleQGBClassifier"]
