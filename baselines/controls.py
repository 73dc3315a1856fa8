"""Controls that the paper lacks: its LDA step, followed by something plain."""

from sklearn.base import TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid
from sklearn.pipeline import Pipeline, make_pipeline


def lda(projection: TransformerMixin) -> Pipeline:
    """Return LDA after the projection. Its rule uses only those axes, so projecting only saves time."""
    return make_pipeline(projection, LinearDiscriminantAnalysis())


def lda_centroid(projection: TransformerMixin) -> Pipeline:
    """Return a classifier by the nearest class mean on the discriminant axes."""
    return make_pipeline(projection, NearestCentroid())


def lda_knn(projection: TransformerMixin, n_neighbors: int = 5) -> Pipeline:
    """Return distance-weighted kNN on the discriminant axes."""
    return make_pipeline(projection, KNeighborsClassifier(n_neighbors, weights="distance"))
