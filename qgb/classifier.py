"""The paper's classifier: projection → angles → balls → graph → vote."""

import warnings
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils import check_random_state

from qgb import vote
from qgb._core.base import BallClassifier
from qgb._core.inputs import Matrix, check_training
from qgb._core.private_sklearn import HasMethods, Interval, StrOptions, check_parameters
from qgb.angles import AngleScale
from qgb.balls import count_comparisons, group_by_distance, group_by_fidelity, make_balls
from qgb.fidelity import Kernel, circuit_for
from qgb.graph import LayeredGraph, purity_guided_levels
from qgb.projection import AffineMap, fit_lda
from qgb.search import MAX_BALLS_FOR_SCAN, ExactScan


class QGBWkNNClassifier(BallClassifier):
    """QGB-WkNN (Yuan et al., arXiv:2609.05952).

    Rows are projected by LDA, scaled to angles in [0, π] and covered with granular balls. The k
    nearest balls vote with weight ``alpha * purity * s``, where s is ``1 / (1 + distance)`` rescaled
    to [0, 1] over those k. A tie goes to the purest of the tied classes' balls, then the nearest,
    then the largest. `predict_proba` gives the shares of that vote, which are not calibrated.

    Parameters
    ----------
    n_neighbors : int, default=5
        k, cut to the number of balls.
    purity_threshold : float, default=0.8
        T. A less pure ball is split into one ball a class.
    similarity_threshold : float, default=0.3
        Ts. The fidelity to a seed row that lets a row into its ball.
    alpha : float, default=2.2
        Multiplies every weight alike, so it cannot change a prediction.
    beta : float, default=0.5
        How far purity shifts a ball's layer in the graph. 0 is the W-kNN ablation.
    voting : str, default="weighted"
        "weighted"; "nearest" (the P-kNN ablation); or "uniform", an equal vote.
    kernel : str or Kernel, default="analytic"
        "analytic" for the closed form; "pennylane" or "comparator" for a simulated circuit; or a kernel
        object from `qgb.circuits`. "euclidean" is a control, with a plain radius in place of the fidelity.
    random_state : int, RandomState or None, default=None
        Seeds the choice of seed rows, the layers and any measurements.
    search : str, default="auto"
        "graph" as in the paper; "exact" to scan every ball; or "auto" to scan while that is the quicker.
        `beta` and the three settings below matter only to the graph.
    max_links, ef_construction, ef_search : int, default=8, 100, 50
        HNSW's M and its two beam widths.
    lda : bool, default=True
        False is an ablation, which gives each column a qubit of its own.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    balls_ : Balls
    search_ : LayeredGraph or ExactScan
        What finds the nearest centres.
    n_qubits_ : int
        min(n_features, n_classes - 1).
    n_comparisons_ : int
        The number of fidelities that Algorithm 1 asks for.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from qgb import QGBWkNNClassifier
    >>> X, y = load_wine(return_X_y=True)
    >>> QGBWkNNClassifier(random_state=0).fit(X, y).predict(X[[0, 100, 170]])
    array([0, 1, 2])
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_neighbors": [Interval(Integral, 1, None, closed="left")],
        "purity_threshold": [Interval(Real, 0, 1, closed="both")],
        "similarity_threshold": [Interval(Real, 0, 1, closed="both")],
        "alpha": [Interval(Real, 0, None, closed="neither")],
        "beta": [Interval(Real, 0, 1, closed="both")],
        "voting": [StrOptions({"weighted", "nearest", "uniform"})],
        "kernel": [
            StrOptions({"analytic", "pennylane", "comparator", "euclidean"}),
            HasMethods("comparison"),
        ],
        "random_state": ["random_state"],
        "search": [StrOptions({"auto", "exact", "graph"})],
        "max_links": [Interval(Integral, 2, 1024, closed="both")],
        "ef_construction": [Interval(Integral, 1, 10**6, closed="both")],
        "ef_search": [Interval(Integral, 1, 10**6, closed="both")],
        "lda": ["boolean"],
    }
    lda = True  # For pickles from before this setting.

    def __init__(
        self,
        n_neighbors: int = 5,
        purity_threshold: float = 0.8,
        similarity_threshold: float = 0.3,
        alpha: float = 2.2,
        beta: float = 0.5,
        voting: str = "weighted",
        kernel: str | Kernel = "analytic",
        random_state: int | np.random.RandomState | None = None,
        search: str = "auto",
        max_links: int = 8,
        ef_construction: int = 100,
        ef_search: int = 50,
        lda: bool = True,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.purity_threshold = purity_threshold
        self.similarity_threshold = similarity_threshold
        self.alpha = alpha
        self.beta = beta
        self.voting = voting
        self.kernel = kernel
        self.random_state = random_state
        self.search = search
        self.max_links = max_links
        self.ef_construction = ef_construction
        self.ef_search = ef_search
        self.lda = lda

    def fit(self, X: Any, y: Any) -> Self:
        """Project and encode the rows, cover them with balls, and return the fitted classifier.

        Parameters
        ----------
        X : array, DataFrame, sparse matrix or memory map of shape (n_rows, n_features)
            Finite numbers, in any units.
        y : array-like of shape (n_rows,)
            Labels of any type, in two classes or more.
        """
        check_parameters(self)
        X, classes, codes = check_training(self, X, y)
        # Separate streams, so that the kernel and the search cannot change the seed rows.
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        ball_rng, level_rng = np.random.default_rng(seed).spawn(2)
        n_qubits = self._width(X.shape[1], len(classes))
        circuit = circuit_for(self.kernel)
        compare = None if circuit is None else circuit.comparison(n_qubits, seed)

        projection = fit_lda(X, codes) if self.lda else AffineMap(np.eye(n_qubits), np.zeros(n_qubits))
        projected = projection(X)
        scale = AngleScale.fit(projected)
        angles = scale.apply_in_place(projected)
        threshold, check_cost = float(self.similarity_threshold), getattr(circuit, "check_cost", None)
        if self.kernel == "euclidean":
            groups = group_by_distance(angles, threshold, ball_rng)
        else:
            groups = group_by_fidelity(angles, threshold, ball_rng, compare, check_cost)
        self.balls_, group_sizes = make_balls(angles, codes, groups, self.purity_threshold)
        self.classes_, self.projection_, self.angle_scale_ = classes, projection, scale
        self.n_qubits_, self.n_comparisons_ = n_qubits, count_comparisons(group_sizes)
        self.search_ = self._build_search(level_rng)
        self._warn_of_classes_with_no_ball()
        return self

    def check_setup(self) -> None:
        """Raise what `fit` would for a bad setting or a missing library, with no data."""
        check_parameters(self)
        if check_setup := getattr(circuit_for(self.kernel), "check_setup", None):
            check_setup()

    def check_size(self, n_features: int, n_classes: int) -> None:
        """Raise what `fit` would for a circuit that such data makes too wide."""
        if check_width := getattr(circuit_for(self.kernel), "check_width", None):
            check_width(self._width(n_features, n_classes))

    def _width(self, n_features: int, n_classes: int) -> int:
        return min(n_features, n_classes - 1) if self.lda else n_features

    def _warn_of_classes_with_no_ball(self) -> None:
        lost = np.delete(self.classes_, self.balls_.labels).tolist()
        if lost:
            names = ", ".join(map(repr, lost[:10])) + f" and {len(lost) - 10} more" * (len(lost) > 10)
            warnings.warn(
                f"No ball has the class {names}, so it is never predicted: its rows are a minority in the "
                "balls of other classes. purity_threshold=1 gives every class a ball, and a higher "
                "similarity_threshold may.",
                stacklevel=3,
            )

    def _build_search(self, rng: np.random.Generator) -> ExactScan | LayeredGraph:
        if self.search == "exact" or (self.search == "auto" and len(self.balls_) <= MAX_BALLS_FOR_SCAN):
            return ExactScan(self.balls_.centers)
        levels = purity_guided_levels(self.balls_.purities, self.beta, rng)
        return LayeredGraph(self.balls_.centers, levels, self.max_links, self.ef_construction, self.ef_search)

    def _angles(self, X: Matrix) -> np.ndarray:
        return self.angle_scale_.apply_in_place(self.projection_(X))

    def _voters(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        k = 1 if self.voting == "nearest" else int(self.n_neighbors)
        neighbours, distances = vote.nearest_balls(self.search_.nearest, angles, k, self.balls_)
        return neighbours, vote.vote_weights(neighbours, distances, self.balls_, self.voting, self.alpha)

    def _winners(self, angles: np.ndarray) -> np.ndarray:
        return vote.winners(*self._voters(angles), self.balls_, len(self.classes_))

    def _probabilities(self, angles: np.ndarray) -> np.ndarray:
        return vote.class_shares(*self._voters(angles), self.balls_, len(self.classes_))
