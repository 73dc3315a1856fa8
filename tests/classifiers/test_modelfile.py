"""qgb.save and qgb.load.

fixtures/model_files hold format 1, and the model_files of release_3 and release_4 formats 2 and 3.
Never remake them.
"""

import copy
import io
import json
import pickle
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from runner_support import FIXTURES
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.exceptions import NotFittedError
from sklearn.neighbors import KNeighborsClassifier

from qgb import AdaptiveQGBClassifier, EnsembleQGBClassifier, ModelFileError, QGBWkNNClassifier, load, save
from qgb.circuits import PennyLaneKernel
from qgb.modelfile import archive

X, Y = load_wine(return_X_y=True)
NAMES = np.array(["Barolo", "Grignolino", "Barbéra"])[Y]
TABLE = pd.DataFrame(
    {
        "alcohol": np.where(np.arange(178) % 9, X[:, 0], np.nan),
        "flavanoids": X[:, 6],
        "hue": pd.cut(X[:, 10], [0, 0.8, 1.1, 2], labels=["pale", "mid", "dark"]),
        "cellar": [("north", "süd", None)[row % 3] for row in range(178)],
        "bottled": pd.date_range("2020-01-01", periods=178, tz="Europe/Rome"),
        "aged": pd.to_timedelta(np.arange(178) % 7, "D"),
        "corked": pd.array([(True, False, None)[row % 3] for row in range(178)], "boolean"),
        "price": [Decimal(row % 11) / 4 for row in range(178)],
    }
)
CASES = {
    "paper": (QGBWkNNClassifier(), X, Y),
    "graph": (
        QGBWkNNClassifier(search="graph", similarity_threshold=0.99, max_links=2, ef_search=2),
        X,
        NAMES,
    ),
    "adaptive": (AdaptiveQGBClassifier(plan="coarse"), pd.DataFrame(X).add_prefix("x"), Y == 1),
    "ensemble": (EnsembleQGBClassifier(2, class_weight={"Barolo": 2.0}), TABLE, NAMES.astype(object)),
    "single precision": (QGBWkNNClassifier(), X.astype("f4"), Y.astype("f4")),
    "one angle": (AdaptiveQGBClassifier(max_qubits=1), X, Y),
    "sparse": (EnsembleQGBClassifier(1), sparse.csr_array(X), Y.astype("u1")),
    "numbered categories": (EnsembleQGBClassifier(1, categorical_features=[0]), X.round(), Y),
}
KEPT = ("paper", "graph", "adaptive", "ensemble")
STORED = FIXTURES / "model_files"


@pytest.mark.parametrize("case", CASES)
def test_a_loaded_model_answers_exactly_as_the_saved_one(tmp_path, case):
    model, rows, labels = CASES[case]
    model = clone(model).set_params(random_state=0).fit(rows, labels)
    save(model, tmp_path / "m.qgb", {"owner": ["Zoë", 1]}, training_rows=True)
    loaded = load(tmp_path / "m.qgb")
    assert loaded.metadata_ == {"owner": ["Zoë", 1]} and loaded.get_params() == model.get_params()
    assert vars(loaded).keys() == vars(model).keys() | {"metadata_"}
    for method in ("predict", "predict_proba", "encode", "novelty"):
        if hasattr(model, method):
            assert_array_equal(getattr(loaded, method)(rows), getattr(model, method)(rows), strict=True)
    pd.testing.assert_frame_equal(loaded.explain(rows[:9]), model.explain(rows[:9]), check_exact=True)
    if hasattr(model, "suspect_labels"):
        pd.testing.assert_frame_equal(loaded.suspect_labels(), model.suspect_labels(), check_exact=True)
    save(loaded, tmp_path / "again.qgb", training_rows=True)
    assert (tmp_path / "again.qgb").read_bytes() == (tmp_path / "m.qgb").read_bytes()


@pytest.mark.parametrize("folder", [STORED, *sorted(FIXTURES.glob("release_*/model_files"))], ids="123")
@pytest.mark.parametrize("case", KEPT)
def test_each_format_still_gives_its_answers(folder, case):
    model = load(folder / f"{case}.qgb")
    assert_allclose(model.predict_proba(CASES[case][1][::6]), model.metadata_["probabilities"], atol=1e-4)


def test_a_kernel_is_kept_by_its_settings_and_code_is_refused(tmp_path):
    model = QGBWkNNClassifier().fit(X, Y).set_params(kernel=PennyLaneKernel(shots=50))
    save(model, tmp_path / "m")
    assert load(tmp_path / "m").kernel.shots == 50
    for other in (
        KNeighborsClassifier().fit(X, Y),
        model.set_params(kernel=PennyLaneKernel(device=object())),
    ):
        with pytest.raises(TypeError, match="cannot keep"):
            save(other, tmp_path / "other")
    with pytest.raises(NotFittedError):
        save(QGBWkNNClassifier(), tmp_path / "other")
    with pytest.raises(TypeError, match="metadata"):
        save(model.set_params(kernel="analytic"), tmp_path / "m", {"f": print})
    assert [path.name for path in tmp_path.iterdir()] == ["m"] and load(tmp_path / "m").kernel.shots == 50


def parts_of(case):
    with zipfile.ZipFile(STORED / f"{case}.qgb") as file:
        return json.loads(file.read("model.json")) | {"metadata": {}}, file.read("arrays.bin")


PARTS = {case: parts_of(case) for case in KEPT}


def packed(document, arrays, name="model.json"):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as file:
        file.writestr(name, json.dumps(document))
        file.writestr("arrays.bin", arrays)
    return stream.getvalue()


class Trap:
    def __reduce__(self):
        return pytest.fail, ("loading ran code",)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"a,b\n1,2\n", "not a qgb model file"),
        (pickle.dumps(Trap()), "not a qgb model file"),
        (packed({}, b"", "other.json"), "not a qgb model file"),
        (packed([], b""), "not a qgb model file"),
        (packed(*PARTS["paper"])[:-30], "cut short"),
        (packed({"format": "qgb model", "format_version": 5}, b""), "newer format version 5.*Upgrade"),
        (packed(PARTS["paper"][0] | {"classifier": "os.system"}, b""), "damaged"),
    ],
    ids=range(8),
)
def test_a_file_that_cannot_be_used_gets_one_message(tmp_path, data, cause):
    (tmp_path / "m.qgb").write_bytes(data)
    with pytest.raises(ModelFileError, match=f"m.qgb .*{cause}"):
        load(tmp_path / "m.qgb")


def test_the_size_limit_holds_once_unpacked(monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", (STORED / "ensemble.qgb").stat().st_size + 1)
    with pytest.raises(ModelFileError, match="too large"):
        load(STORED / "ensemble.qgb")


@pytest.fixture(scope="module")
def refused_or_usable(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "m.qgb"

    def check(case, data):
        """None if it is refused. A read out of bounds would end the process, or raise an IndexError."""
        path.write_bytes(data)
        try:
            model = load(path)
        except ModelFileError as error:
            assert "\n" not in str(error)
            return None
        rows = CASES[case][1][::6]
        try:
            with np.errstate(all="ignore"):
                answers = model.predict_proba(rows)
        except (ValueError, TypeError):  # The file now describes other columns.
            return None
        assert answers.shape == (len(rows), len(model.classes_))
        return answers

    return check


@settings(max_examples=100)
@given(st.sampled_from(KEPT), st.data())
def test_a_damaged_file_never_changes_an_answer(refused_or_usable, case, data):
    sound = (STORED / f"{case}.qgb").read_bytes()
    at, new = data.draw(st.integers(0, len(sound) - 1)), data.draw(st.binary(max_size=3))
    damaged = sound[:at] + new + sound[at + data.draw(st.sampled_from([len(new), 1, len(sound)])) :]
    answers = refused_or_usable(case, damaged)
    expected = refused_or_usable(case, sound)
    assert expected is not None
    assert answers is None or np.array_equal(answers, expected)


ODD = st.sampled_from(
    [None, True, -1, 0, 1, 33, 2**40, 0.5, float("nan"), "", "f8", "|O", [], [0], {}, {"tuple": 1}]
)


@settings(max_examples=400)
@given(st.sampled_from(KEPT), st.data())
def test_a_forged_file_is_refused_or_safe(refused_or_usable, case, data):
    document, arrays = copy.deepcopy(PARTS[case][0]), bytearray(PARTS[case][1])
    assert refused_or_usable(case, packed(document, bytes(arrays))) is not None
    if data.draw(st.booleans()):
        parent, key = document, data.draw(st.sampled_from(["fitted"] * 9 + sorted(document)))
        while isinstance(node := parent[key], dict | list) and node and data.draw(st.integers(0, 5)):
            parent, key = (
                node,
                data.draw(st.sampled_from(sorted(node) if isinstance(node, dict) else range(len(node)))),
            )
        parent[key] = data.draw(ODD)
    else:
        rng = np.random.default_rng(data.draw(st.integers(0, 2**32)))
        for at in rng.integers(0, len(arrays), rng.integers(1, 30)):
            arrays[at] = rng.choice([0, 1, 40, 127, 255])
    answers = refused_or_usable(case, packed(document, bytes(arrays)))
    assert answers is None or answers.dtype == np.float64


@pytest.mark.parametrize(
    "forge",
    [
        lambda model: model.knots_.gap_knots.fill(5000),
        lambda model: model.knots_.is_category.fill(True),
        lambda model: model.knots_.curve_of_column.fill(99),
        lambda model: model.members_[1].first_knots.fill(len(model.members_[1].knots) - 1),
        lambda model: model.columns_.levels[2].extend(map(str, range(5000))),
        lambda model: model.balls_.labels.fill(3),
    ],
)
def test_an_index_that_the_compiled_loops_would_trust_is_checked(tmp_path, forge):
    forge(model := load(STORED / "ensemble.qgb"))
    save(model, tmp_path / "m")
    with pytest.raises(ModelFileError, match="damaged"):
        load(tmp_path / "m")
