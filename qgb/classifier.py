"""The paper's classifier: projection → angles → balls → graph → vote."""

import warnings
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from qgb import hooks, vote
from qgb._core.base import AngleClassifier, Balls
from qgb._core.errors import QGBWarning
from qgb._core.inputs import Matrix, check_labels, check_training
from qgb._core.private_sklearn import HasMethods, Interval, StrOptions, check_parameters
from qgb.angles import AngleScale
from qgb.balls import count_comparisons, group_by_distance, group_by_fidelity, group_by_similarity, make_balls
from qgb.fidelity import Kernel, kernel_for
from qgb.graph import LayeredGraph, purity_guided_levels
from qgb.projection import AffineMap, fit_lda
from qgb.search import MAX_BALLS_FOR_SCAN, ExactScan
from qgb.similarity import MAX_ROWS_FOR_FIDELITY, KernelScan, Similarity


class QGBWkNNClassifier(AngleClassifier):
    """QGB-WkNN (Yuan et al., arXiv:2609.05952).

    Rows are projected by LDA, scaled to angles in [0, π] and covered with granular balls. The k
    nearest balls vote with weight ``alpha * purity * s``, where s is ``1 / (1 + distance)`` rescaled
    to [0, 1] over those k. A tie goes to the purest of the tied classes' balls, then the nearest,
    then the largest. `predict_proba` gives the shares of that vote, which are not calibrated.

    `projection`, `kernel`, `granulation`, `metric` and `voting` each replace one stage; see docs/stages.md.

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
    voting : str or callable, default="weighted"
        "weighted"; "nearest" (the P-kNN ablation); "uniform", an equal vote; or a function
        ``voting(neighbours, distances, balls)`` that gives the weights, of shape (n_rows, k).
    kernel : str, object or callable, default="analytic"
        "analytic" for the closed form; "pennylane" or "comparator" for a simulated circuit; or a kernel
        object from `qgb.circuits`. "euclidean" is a control, with a plain radius in place of the fidelity.
        A function ``kernel(A, B)`` gives the matrix of similarities, from 0 to 1, of two tables of angles.
        If it has ``fit(angles, codes)``, a copy is first fitted on the training rows.
    random_state : int, RandomState or None, default=None
        Seeds the choice of seed rows, the layers and any measurements.
    search : str, default="auto"
        "graph" as in the paper; "exact" to scan every ball; or "auto" to scan while that is the quicker.
        `beta` and the three settings below matter only to the graph.
    max_links, ef_construction, ef_search : int, default=8, 100, 50
        HNSW's M and its two beam widths.
    lda : bool, default=True
        False is an ablation, which gives each column a qubit of its own.
    projection : transformer or None, default=None
        Takes the place of LDA, and gets `X` as it is. Each column that it gives is a qubit.
    granulation : callable or None, default=None
        Takes the place of Algorithm 1 and its two thresholds. ``granulation(angles, codes, similarity, rng)``
        gives each row's ball, as a number.
    metric : str, default="euclidean"
        What "nearest" means: the distance to a ball's centre, as in the paper; or "fidelity", the
        kernel's own distance to the mean of its rows' states, for at most 50,000 training rows.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    balls_ : Balls
    projection_ : AffineMap, or the fitted copy of `projection`
    kernel_ : the fitted copy of `kernel`, if that has `fit`
    search_ : LayeredGraph, ExactScan or KernelScan
        What finds the nearest balls.
    n_qubits_ : int
        With LDA, min(n_features, n_classes - 1).
    n_comparisons_ : int
        The number of fidelities that Algorithm 1, or the `granulation`, asks for.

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
        "voting": [StrOptions({"weighted", "nearest", "uniform"}), callable],
        "kernel": [
            StrOptions({"analytic", "pennylane", "comparator", "euclidean"}),
            HasMethods("comparison"),
            callable,
        ],
        "random_state": ["random_state"],
        "search": [StrOptions({"auto", "exact", "graph"})],
        "max_links": [Interval(Integral, 2, 1024, closed="both")],
        "ef_construction": [Interval(Integral, 1, 10**6, closed="both")],
        "ef_search": [Interval(Integral, 1, 10**6, closed="both")],
        "lda": ["boolean"],
        "projection": [HasMethods(["fit", "transform"]), None],
        "granulation": [callable, None],
        "metric": [StrOptions({"euclidean", "fidelity"})],
    }
    # For pickles from before these settings.
    lda, metric = True, "euclidean"
    projection: Any = None
    granulation: hooks.Granulation | None = None

    def __init__(
        self,
        n_neighbors: int = 5,
        purity_threshold: float = 0.8,
        similarity_threshold: float = 0.3,
        alpha: float = 2.2,
        beta: float = 0.5,
        voting: str | hooks.Voting = "weighted",
        kernel: str | Kernel = "analytic",
        random_state: int | np.random.RandomState | None = None,
        search: str = "auto",
        max_links: int = 8,
        ef_construction: int = 100,
        ef_search: int = 50,
        lda: bool = True,
        projection: Any = None,
        granulation: hooks.Granulation | None = None,
        metric: str = "euclidean",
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
        self.projection = projection
        self.granulation = granulation
        self.metric = metric

    def fit(self, X: Any, y: Any) -> Self:
        """Project and encode the rows, cover them with balls, and return the fitted classifier.

        Parameters
        ----------
        X : array, DataFrame, sparse matrix or memory map of shape (n_rows, n_features)
            Finite numbers, in any units; or whatever the `projection` takes.
        y : array-like of shape (n_rows,)
            Labels of any type, in two classes or more.
        """
        self._check_settings()
        X, classes, codes = self._checked_training(X, y)
        self.check_size(X.shape[-1], len(classes), len(codes))
        # Separate streams, so that the kernel and the search cannot change the seed rows.
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        ball_rng, level_rng = np.random.default_rng(seed).spawn(2)

        projection, projected = self._project(X, classes, codes, seed)
        scale = AngleScale.fit(projected)
        angles = scale.apply_in_place(projected)
        similarity = Similarity.of(hooks.fit_kernel(kernel_for(self.kernel), angles, codes, seed), angles)
        balls, ball_of_row, n_comparisons = self._cover(angles, codes, similarity, ball_rng, seed)
        search = self._index(balls, ball_of_row, similarity, level_rng)

        self.classes_, self.projection_, self.angle_scale_ = classes, projection, scale
        self.balls_, self.search_ = balls, search
        if hasattr(self.kernel, "fit"):
            self.kernel_ = similarity.kernel
        self.n_qubits_, self.n_comparisons_ = angles.shape[1], n_comparisons
        self._warn_of_classes_with_no_ball()
        return self

    def check_setup(self) -> None:
        """Raise what `fit` would for a bad setting or a missing library, with no data."""
        self._check_settings()
        if check_setup := getattr(kernel_for(self.kernel), "check_setup", None):
            check_setup()

    def check_size(self, n_features: int, n_classes: int, n_rows: int = 1) -> None:
        """Raise what `fit` would for data that is too large for the circuit or for the metric."""
        if self.metric == "fidelity" and n_rows > MAX_ROWS_FOR_FIDELITY:
            raise ValueError(
                f"metric='fidelity' keeps every training row, and takes at most {MAX_ROWS_FOR_FIDELITY:,}. "
                f"X has {n_rows:,}."
            )
        kernel, n_qubits = kernel_for(self.kernel), min(n_features, n_classes - 1) if self.lda else n_features
        # A projection's width shows only once it is fitted. The kernel then checks it.
        if self.projection is None and hasattr(kernel, "check_width"):
            if hasattr(kernel, "states"):
                kernel.check_width(n_qubits, n_rows)
            else:
                kernel.check_width(n_qubits)

    def _check_settings(self) -> None:
        """Raise for a bad setting, and for one that another would leave with no effect."""
        check_parameters(self)
        if self.projection is not None and not self.lda:
            raise ValueError("lda=False would have no effect beside a projection.")
        for name, default in (("purity_threshold", 0.8), ("similarity_threshold", 0.3)):
            if self.granulation is not None and getattr(self, name) != default:
                raise ValueError(f"{name} would have no effect beside a granulation.")
        if callable(self.voting) and self.alpha != 2.2:
            raise ValueError("alpha would have no effect beside a function for voting.")
        if self.metric == "fidelity" and self.search == "graph":
            raise ValueError("metric='fidelity' cannot use search='graph'. Set search to 'exact'.")
        needs_values = self.granulation is not None or self.metric == "fidelity"
        if needs_values and isinstance(kernel_for(self.kernel), Kernel):
            raise ValueError(
                "This kernel only tells which rows reach a threshold, but a granulation and "
                "metric='fidelity' need its values. Use qgb.circuits.FeatureMap."
            )

    def _checked_training(self, X: Any, y: Any) -> tuple[Any, np.ndarray, np.ndarray]:
        """Return the rows, the sorted classes, and each row's index into them."""
        if self.projection is None:
            return check_training(self, X, y)
        X = X if hasattr(X, "shape") else np.asarray(X)
        classes, codes = check_labels(self, y, X.shape[0])
        return validate_data(self, X, skip_check_array=True), classes, codes

    # The stages of `fit`. Each is the paper's, or the one that an argument gives.

    def _project(self, X: Any, classes: np.ndarray, codes: np.ndarray, seed: int) -> tuple[Any, np.ndarray]:
        if self.projection is not None:
            return hooks.fit_projection(self.projection, X, classes[codes], seed)
        projection = fit_lda(X, codes) if self.lda else AffineMap(np.eye(X.shape[1]), np.zeros(X.shape[1]))
        return projection, projection(X)

    def _cover(
        self,
        angles: np.ndarray,
        codes: np.ndarray,
        similarity: Similarity,
        rng: np.random.Generator,
        seed: int,
    ) -> tuple[Balls, np.ndarray, int]:
        """Return the balls, each row's ball, and the number of the kernel's values that this took."""
        if self.granulation is not None:
            groups = hooks.granulate(self.granulation, angles, codes, similarity, rng)
            balls, ball_of_row, _ = make_balls(angles, codes, groups, purity_threshold=0)
            return balls, ball_of_row, similarity.n_values
        kernel, threshold = similarity.kernel, float(self.similarity_threshold)
        if isinstance(kernel, str):
            group_rows = group_by_fidelity if kernel == "analytic" else group_by_distance
            groups = group_rows(angles, threshold, rng)
        elif isinstance(kernel, Kernel):
            compare = kernel.comparison(angles.shape[1], seed)
            check_cost = getattr(kernel, "check_cost", None)
            groups = group_by_fidelity(angles, threshold, rng, compare, check_cost)
        else:
            groups = group_by_similarity(len(angles), similarity, threshold, rng)
        balls, ball_of_row, group_sizes = make_balls(angles, codes, groups, self.purity_threshold)
        return balls, ball_of_row, count_comparisons(group_sizes)

    def _index(
        self, balls: Balls, ball_of_row: np.ndarray, similarity: Similarity, rng: np.random.Generator
    ) -> ExactScan | LayeredGraph | KernelScan:
        if self.metric == "fidelity":
            return KernelScan(similarity, ball_of_row)
        if self.search == "exact" or (self.search == "auto" and len(balls) <= MAX_BALLS_FOR_SCAN):
            return ExactScan(balls.centers)
        levels = purity_guided_levels(balls.purities, self.beta, rng)
        return LayeredGraph(balls.centers, levels, self.max_links, self.ef_construction, self.ef_search)

    def _warn_of_classes_with_no_ball(self) -> None:
        if lost := np.delete(self.classes_, self.balls_.labels).tolist():
            names = ", ".join(map(repr, lost[:10])) + (f" and {len(lost) - 10} more" if lost[10:] else "")
            remedy = " purity_threshold=1 gives every class a ball, and a higher similarity_threshold may."
            warnings.warn(
                f"No ball has the class {names}, so it is never predicted: its rows are a minority in the "
                f"balls of other classes.{remedy if self.granulation is None else ''}",
                QGBWarning,
                stacklevel=3,
            )

    # The stages of `predict`: project, encode, find the nearest balls, weigh them, and count.

    def _queries(self, X: Any) -> Matrix:
        if isinstance(getattr(self, "projection_", None), AffineMap):
            return super()._queries(X)
        check_is_fitted(self)
        X = X if hasattr(X, "shape") else np.asarray(X)
        if len(X.shape) == 1 and hasattr(self, "n_features_in_"):
            raise ValueError("X must be a table. Reshape your data, as with X.reshape(1, -1) for one row.")
        X = validate_data(self, X, reset=False, skip_check_array=True)
        return hooks.project(self.projection_, X, self.n_qubits_)

    def _angles(self, X: Matrix) -> np.ndarray:
        # A user's projection has taken the whole table already, since its parts may not stand alone.
        projected = self.projection_(X) if isinstance(self.projection_, AffineMap) else X
        return self.angle_scale_.apply_in_place(projected)

    def _voters(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        k = 1 if self.voting == "nearest" else int(self.n_neighbors)
        neighbours, distances = vote.nearest_balls(self.search_.nearest, angles, k, self.balls_)
        if callable(self.voting):
            return neighbours, hooks.weigh(self.voting, neighbours, distances, self.balls_)
        return neighbours, vote.vote_weights(neighbours, distances, self.balls_, self.voting, self.alpha)

    def _winners(self, angles: np.ndarray) -> np.ndarray:
        return vote.winners(*self._voters(angles), self.balls_, len(self.classes_))

    def _probabilities(self, angles: np.ndarray) -> np.ndarray:
        return vote.class_shares(*self._voters(angles), self.balls_, len(self.classes_))

    def _distances(self, angles: np.ndarray, voters: np.ndarray) -> np.ndarray:
        if isinstance(self.search_, KernelScan):
            return vote.nearest_balls(self.search_.nearest, angles, voters.shape[1], self.balls_)[1]
        return super()._distances(angles, voters)
