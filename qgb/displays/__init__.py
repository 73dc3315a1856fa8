"""Plots of a fitted classifier, in the manner of scikit-learn's displays."""

from qgb.displays.balls import BallsDisplay
from qgb.displays.explanation import ExplanationDisplay

__all__ = ["BallsDisplay", "ExplanationDisplay"]
