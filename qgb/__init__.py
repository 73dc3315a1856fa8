"""Granular-ball classifiers on the fidelity of an angle encoding."""

from qgb.adaptive import AdaptiveQGBClassifier
from qgb.balls import Balls
from qgb.classifier import QGBWkNNClassifier
from qgb.ensemble import EnsembleQGBClassifier
from qgb.modelfile import ModelFileError, load, save
from qgb.projection import LDAProjection

__all__ = [
    "AdaptiveQGBClassifier",
    "Balls",
    "EnsembleQGBClassifier",
    "LDAProjection",
    "ModelFileError",
    "QGBWkNNClassifier",
    "load",
    "save",
]
