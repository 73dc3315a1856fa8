"""What a model file holds for each classifier. These names are the format: a change needs a migration."""

from typing import Any

import numpy as np

from qgb._core.base import Balls
from qgb._core.private_sklearn import check_parameters
from qgb._core.vectors import LANES
from qgb._training.calibration import Calibration
from qgb._training.knots import Knots
from qgb.adaptive import AdaptiveQGBClassifier
from qgb.adaptive.model import BallVote, Encoder
from qgb.angles import AngleScale
from qgb.circuits import ComparatorKernel, PennyLaneKernel, QiskitKernel
from qgb.classifier import QGBWkNNClassifier
from qgb.ensemble import EnsembleQGBClassifier
from qgb.ensemble.arrays import SoftBalls
from qgb.ensemble.columns import Columns
from qgb.ensemble.label_doubts import LabelDoubts
from qgb.ensemble.member import Member
from qgb.ensemble.novelty import Novelty
from qgb.graph import LayeredGraph
from qgb.modelfile.migration import migrated
from qgb.modelfile.shapes import Array, Entry, Items, LoadState, OneOf, OrNone, Part, Scalar, refuse_unless
from qgb.modelfile.values import Value, table, values
from qgb.projection import AffineMap
from qgb.search import ExactScan
from qgb.similarity import KernelScan
from qgb.variants import RecursiveGranulation, SizeWeightedVote

# The stages that are nothing but their settings, by argument and by name.
_STAGES: dict[str, dict[str, type]] = {
    "kernel": {kind.__name__: kind for kind in (PennyLaneKernel, ComparatorKernel, QiskitKernel)},
    "granulation": {"RecursiveGranulation": RecursiveGranulation},
    "voting": {"SizeWeightedVote": SizeWeightedVote},
    "projection": {},
}
_USE_PICKLE = "Save this model with pickle, which can hold code"
_OTHER_WAYS = {
    "kernel": "; or name its device as text, with no sampler; or call "
    "set_params(kernel='analytic') after fit, since predictions do not use the kernel",
    "granulation": "; or call set_params(granulation=None) after fit",
}
_CENTERS, _FOR_EACH_BALL = Array("f8", "balls", "qubits"), Array("f8", "balls")
_LABELS = Array("i8 i4", "balls", within=(0, "classes"))
_CALIBRATION = Part(Calibration, exponent=Scalar(float), blend=Scalar(float))
_COMMON: dict[str, Entry] = {
    "classes_": values("classes"),
    "n_features_in_": Scalar(int, "columns"),
    "balls_": Part(
        Balls,
        centers=_CENTERS,
        radii=_FOR_EACH_BALL,
        purities=_FOR_EACH_BALL,
        labels=_LABELS,
        sizes=Array("i8 i4", "balls"),
    ),
}

_PAPER: dict[str, Entry] = {
    "n_qubits_": Scalar(int, "qubits"),
    "n_comparisons_": Scalar(int),
    "projection_": Part(AffineMap, weights=Array("f8", "columns", "qubits"), offset=Array("f8", "qubits")),
    "angle_scale_": Part(AngleScale, low=Array("f8 f4", "qubits"), span=Array("f8 f4", "qubits")),
    "search_": OneOf(
        lambda search: "graph" if isinstance(search, LayeredGraph) else "scan",
        scan=Part(ExactScan, centers=_CENTERS),
        graph=Part(
            LayeredGraph,
            LayeredGraph.arguments,
            centers=_CENTERS,
            levels=Array("i4", "balls", within=(0, 32)),
            max_links=Scalar(int),
            ef_construction=Scalar(int),
            ef_search=Scalar(int),
            neighbours=Array("i4", "slots", within=(-1, "balls")),
            entry=Scalar(int),
        ),
    ),
}


def _knots(inputs: str, **further: Entry) -> Part:
    return Part(
        Knots,
        medians=Array("f8", inputs),
        positions=Array("f8", "curves", "knots", finite=False),
        curve_of_column=Array("i8", inputs, within=(-1, "curves")),
        **further,
    )


_ADAPTIVE: dict[str, Entry] = {
    "n_qubits_": Scalar(int, "qubits"),
    "plan_": Scalar(str),
    "validation_losses_": Value(),
    "powers_": _FOR_EACH_BALL,
    "log_priors_": _FOR_EACH_BALL,
    "calibration_": _CALIBRATION,
    "knots_": _knots("columns"),
    "encoder_": Part(
        Encoder,
        heights=Array("f4", "curves", "knots"),
        axes=Array("f4", "curves", "qubits"),
        middle=Array("f8", "qubits"),
        scale=Scalar(float),
    ),
    "electorate_": Part(
        BallVote,
        centers=_CENTERS,
        labels=_LABELS,
        powers=_FOR_EACH_BALL,
        log_priors=_FOR_EACH_BALL,
        n_classes=Scalar(int, "classes"),
    ),
}


def _members(n_classes: int | str) -> Items:
    each = Array("f4", "balls of a member")
    balls = Part(
        SoftBalls,
        center_columns=Array("f4", LANES, "balls of a member"),
        norms=each,
        sharpness=each,
        log_priors=each,
        shares=Array("f4", n_classes, "balls of a member"),
    )
    knots, first_knots = Array("f4", "points", LANES), Array("i8", "curves", within=(0, "points"))
    return Items(Part(Member, knots=knots, first_knots=first_knots, balls=balls), "members")


def _columns(names: list[Any], kinds: list[str], levels: Any, counts: Any) -> Columns:
    refuse_unless(set(kinds) <= {"number", "category", "date", "duration"}, "an unknown kind of column")
    at = [position for position, kind in enumerate(kinds) if kind == "category"]
    counts = dict(zip(at, map(np.array, counts), strict=True))
    return Columns(names, kinds, dict(zip(at, levels, strict=True)), counts)


_ENSEMBLE: dict[str, Entry] = {
    "n_iter_": Scalar(int),
    "label_noise_": Scalar(float),
    "feature_importances_": Array("f8", "columns"),
    "ball_shares_": Array("f8", "balls", "classes"),
    "powers_": _FOR_EACH_BALL,
    "log_priors_": _FOR_EACH_BALL,
    "typical_rows_": OrNone(Array("i8", "balls")),
    "calibration_": _CALIBRATION,
    "columns_": Part(
        _columns,
        lambda found: vars(found) | {"levels": found.levels.values(), "counts": found.counts.values()},
        names=Items(Value(), "columns"),
        kinds=Items(Scalar(str), "columns"),
        levels=Items(Items(Scalar(str))),
        counts=Items(Items(Scalar(int))),
    ),
    "knots_": _knots(
        "inputs", gap_knots=Array("i8", "curves", within=(-1, 2**16)), is_category=Array("b1", "curves")
    ),
    "members_": _members("classes"),
    "_novelty": Part(Novelty, lookouts=_members(1), known=Array("f4", "known rows", finite=False)),
    "_scale": Scalar(float),
    "_names": Items(Scalar(str)),
    "_typical_table": OrNone(table("typical rows", "columns")),
    "_verdicts": OrNone(
        Part(
            LabelDoubts,
            lambda doubts: LabelDoubts(*doubts)._asdict(),
            given=Array("i4", "rows", within=(0, "classes")),
            suggested=Array("i4", "rows", within=(0, "classes")),
            confidence=Array("f4", "rows", finite=False),
        )
    ),
    "class_factors_": Items(Scalar(float), "classes"),
}

_CLASSIFIERS: dict[str, tuple[Any, Part]] = {
    "paper": (QGBWkNNClassifier, Part(dict, **_COMMON, **_PAPER)),
    "adaptive": (AdaptiveQGBClassifier, Part(dict, **_COMMON, **_ADAPTIVE)),
    "ensemble": (EnsembleQGBClassifier, Part(dict, **_COMMON, **_ENSEMBLE)),
}
_NAMES = {kind: name for name, (kind, _) in _CLASSIFIERS.items()}


def check_savable(model: Any) -> None:
    """Raise the TypeError that `save` would, before the model is fitted."""
    if type(model) not in _NAMES:
        ours = ", ".join(kind.__name__ for kind in _NAMES)
        raise TypeError(f"A model file cannot keep a {type(model).__name__}. It keeps only {ours}.")
    if getattr(model, "metric", "") == "fidelity" or isinstance(getattr(model, "search_", None), KernelScan):
        raise TypeError(f"A model file cannot keep metric='fidelity', which needs every row. {_USE_PICKLE}.")
    stages = _stage_objects(model)
    if not isinstance(fitted := getattr(model, "projection_", None), AffineMap | None):
        stages["projection"] = fitted
    for argument, stage in stages.items():
        device = getattr(stage, "device", getattr(stage, "backend", None))
        is_plain = isinstance(device, str | None) and getattr(stage, "sampler", None) is None
        if type(stage) not in _STAGES[argument].values() or not is_plain:
            advice = _USE_PICKLE + _OTHER_WAYS.get(argument, "")
            raise TypeError(f"A model file cannot keep this {argument}, since it is code. {advice}.")


def _stage_objects(model: Any) -> dict[str, Any]:
    stages = {argument: getattr(model, argument, None) for argument in _STAGES}
    return {argument: stage for argument, stage in stages.items() if not isinstance(stage, str | None)}


def dump(model: Any, arrays: bytearray, training_rows: bool) -> dict[str, Any]:
    """Return the model's part of the JSON document, and append its arrays to `arrays`."""
    if isinstance(model, EnsembleQGBClassifier) and not training_rows:
        model = model._without_training_rows()
    name, settings = _NAMES[type(model)], _settings(model)
    for argument, stage in _stage_objects(model).items():
        settings[argument] = {type(stage).__name__: _settings(stage)}
    return {
        "classifier": name,
        "settings": Value().dump(settings, arrays),
        "feature_names": list(getattr(model, "feature_names_in_", [])),
        "fitted": _CLASSIFIERS[name][1].dump(model, arrays),
    }


def _settings(estimator: Any) -> dict[str, Any]:
    settings = estimator.get_params(deep=False)
    if isinstance(settings.get("random_state"), np.random.RandomState):
        settings["random_state"] = None  # A generator has moved on since the fit, so it could not repeat it.
    return settings


def restore(document: dict[str, Any], state: LoadState) -> Any:
    """Return the model that `dump` described, or raise if any part of it is unsound."""
    document = migrated(document)
    kind, fitted = _CLASSIFIERS[document["classifier"]]
    settings = Value().restore(document["settings"], state)
    for argument, kinds in _STAGES.items():
        if isinstance(settings.get(argument), dict):
            ((name, arguments),) = settings[argument].items()
            refuse_unless(name in kinds, f"an unknown {argument}")
            settings[argument] = kinds[name](**arguments)
    model = kind(**settings)
    check_parameters(model)
    vars(model).update(fitted.restore(document["fitted"], state))
    if names := document["feature_names"]:
        model.feature_names_in_ = np.array(Items(Scalar(str), "columns").restore(names, state), object)
    sizes = state.sizes
    refuse_unless(state.used == len(state.arrays), "bytes are left over")
    refuse_unless(sizes["classes"] > 1 and sizes.get("knots", 2) > 1, "too few classes or knots")
    refuse_unless(all(sizes[name] for name in ("columns", "balls", "qubits")), "the model is empty")
    if kind is EnsembleQGBClassifier:
        _check_ensemble(model, sizes)
    return model


def _check_ensemble(model: EnsembleQGBClassifier, sizes: dict[str, int]) -> None:
    """Raise unless the parts agree, and every value that a row can hold lies between two knots."""
    model.class_factors_ = np.array(model.class_factors_)
    refuse_unless(model.class_factors_.min() >= 0 and model.class_factors_.max() == 1, "a wrong class weight")
    knots: Any = model.knots_
    n_balls, columns = sizes["balls of a member"], model.columns_
    fill_the_lanes, add_up = n_balls % LANES == 0, n_balls * sizes["members"] == sizes["balls"]
    refuse_unless(fill_the_lanes and add_up, "a wrong number of balls")
    n_typical = None if model.typical_rows_ is None else len(np.unique(model.typical_rows_))
    refuse_unless(n_typical == sizes.get("typical rows"), "typical rows are missing")
    refuse_unless(len(columns.sources) == sizes["inputs"], "a wrong number of columns")
    inner, last = knots.positions[:, 1:-1], knots.positions[:, -1:]
    # A value is cut to the last position. Were that NaN, it could pass them all.
    segments = np.maximum((~(inner >= last)).sum(axis=1), knots.gap_knots)
    for column, curve in enumerate(knots.curve_of_column):
        if curve >= 0 and knots.is_category[curve]:
            refuse_unless(column in columns.levels and knots.medians[column] == 0, "a category is misplaced")
            segments[curve] = max(segments[curve], len(columns.levels[column]))
    for member in (*model.members_, *model._novelty.detectors):
        refuse_unless((member.first_knots + segments + 1 < sizes["points"]).all(), "a curve is too short")
