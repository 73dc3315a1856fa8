"""The methods that the paper's classifier is compared with, as scikit-learn classifiers.

Optional libraries are imported when a model that needs one is fitted, never by this import.
"""

from baselines.boosting import BoostingClassifier
from baselines.flat_knn import FlatKNNClassifier
from baselines.gbknn import GBkNNClassifier
from baselines.glvq import GLVQClassifier
from baselines.hnsw import HNSWClassifier
from baselines.qsvc import QSVCClassifier
from baselines.scorgbc import ScOrGBCClassifier
from baselines.splitting_balls import KDivisionGBkNNClassifier, KMeansGBkNNClassifier
from baselines.stopped_boosting import StoppedCatBoostClassifier, StoppedLightGBMClassifier
from baselines.svm import CappedSVMClassifier
from baselines.tuned_knn import TunedKNNClassifier

__all__ = [
    "BoostingClassifier",
    "CappedSVMClassifier",
    "FlatKNNClassifier",
    "GBkNNClassifier",
    "GLVQClassifier",
    "HNSWClassifier",
    "KDivisionGBkNNClassifier",
    "KMeansGBkNNClassifier",
    "QSVCClassifier",
    "ScOrGBCClassifier",
    "StoppedCatBoostClassifier",
    "StoppedLightGBMClassifier",
    "TunedKNNClassifier",
]
