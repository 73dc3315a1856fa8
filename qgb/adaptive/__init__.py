"""Our own classifier: curves → projection → cover → training → vote, with a validated choice of plan."""

from qgb.adaptive.classifier import AdaptiveQGBClassifier

__all__ = ["AdaptiveQGBClassifier"]
