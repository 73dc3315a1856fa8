"""Tables as they come, into the ensemble and its plots."""

import datetime
from decimal import Decimal

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from runner_support import run
from sklearn.datasets import load_iris

from experiments.data.prepare import Preparation
from experiments.data.sources import Table
from experiments.execution.inputs import with_noise
from qgb import AdaptiveQGBClassifier, EnsembleQGBClassifier, QGBWkNNClassifier
from qgb.displays import BallsDisplay, ExplanationDisplay
from qgb.ensemble.columns import Columns

N = 240
RNG = np.random.default_rng(0)
Y = RNG.random(N) < 0.5
LEVEL = 2 * Y + RNG.integers(2, size=N)
DAYS = pd.Series(pd.Timestamp("2020-01-06") + pd.to_timedelta(7 * RNG.integers(100, size=N) + 5 * Y, "D"))
# Each tells the classes apart by itself.
COLUMNS = {
    "text": pd.Series(np.array(["a", "b", "ż", ""])[LEVEL]),
    "category": pd.Categorical(LEVEL * 7 % 4),
    "bool": Y,
    "nullable bool": pd.array(np.where(Y, None, True), "boolean"),
    "nullable int": pd.array(np.where(Y, None, LEVEL), "Int64"),
    "gap among numbers": np.where(Y, np.nan, RNG.normal(size=N)),
    "gap among text": pd.Series(np.where(Y, None, "a"), dtype=object),
    "infinity": np.where(Y, np.inf, RNG.normal(size=N)),
    "huge": LEVEL * 1e300,
    "tiny, far from zero": 1e6 + LEVEL * 1e-6,
    "decimal": [Decimal(int(level)) for level in LEVEL],
    "mixed": [[1, 2.5, "x", (1, 2)][level] for level in LEVEL],
    "lists": [[level] for level in LEVEL],
    "weekday": DAYS,
    "date objects": DAYS.dt.date,
    "zoned": DAYS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
    "gap among dates": DAYS.where(Y),
    "arrow date": DAYS.dt.date.astype("date32[pyarrow]"),
    "period": DAYS.dt.to_period("D"),
    "duration": pd.to_timedelta(LEVEL, "h"),
    "interval": pd.cut(LEVEL, 4),
}


def fit(X, y, **settings):
    return EnsembleQGBClassifier(**{"n_members": 2, "random_state": 0} | settings).fit(X, y)


@pytest.fixture(scope="module")
def table():
    ids = [f"id{row}" for row in range(N)]
    columns = {name: COLUMNS[name] for name in ("text", "bool", "gap among numbers", "weekday")}
    return pd.DataFrame(
        {"id": ids, "empty": np.nan, "noise": np.random.default_rng(1).normal(size=N), **columns}
    )


@pytest.fixture(scope="module")
def model(table):
    return fit(table, np.where(Y, "$a$", "_b"))


@pytest.mark.parametrize("kind", COLUMNS)
def test_each_kind_of_column_is_learnt_and_read_alike_in_one_row_or_many(kind):
    X = pd.DataFrame({"idle": np.arange(N) % 7, kind: COLUMNS[kind]})
    fitted = fit(X[:160], Y[:160])
    assert fitted.score(X[160:], Y[160:]) == 1 and fitted.feature_importances_[1] > 0.9
    assert_array_equal(
        np.vstack([fitted.predict_proba(X.iloc[[row]]) for row in range(6)]), fitted.predict_proba(X)[:6]
    )


def test_a_date_becomes_its_instant_weekday_season_and_hour():
    X = pd.DataFrame({"when": [datetime.datetime(1970, 2, 1, 6), None]})  # A Sunday.
    encoded = Columns.fit(X, np.arange(2), None).encode(X)
    assert_allclose(encoded, [[31.25 * 86_400, 6, 31, 0.25], [np.nan] * 4])


@pytest.mark.parametrize("n_rows", [3, N])
def test_other_containers_give_the_same_answers(table, model, n_rows):
    X, expected = table[:n_rows], model.predict_proba(table[:n_rows])
    frame = pl.from_pandas(X)
    for other in (
        frame,
        frame.cast({"text": pl.Categorical, "weekday": pl.Date}),
        X.convert_dtypes(),
        X.astype({"weekday": str}),
    ):
        assert_array_equal(model.predict_proba(other), expected)
    with pytest.warns(UserWarning, match="feature names"):
        assert_array_equal(model.predict_proba(X.to_numpy().tolist()), expected)


def test_polars_fits_as_pandas_does(table, model):
    assert_array_equal(
        fit(pl.from_pandas(table), np.where(Y, "$a$", "_b")).predict_proba(table), model.predict_proba(table)
    )


def test_an_id_counts_for_nothing_and_a_new_category_is_novel(table, model):
    assert_array_equal(model.feature_importances_[:2], 0)
    assert_array_equal(model.predict_proba(table.assign(id="new")), model.predict_proba(table))
    assert_array_equal(model.predict(table.assign(text="new")), model.predict(table))
    assert model.novelty(table.assign(text="new")).min() > 0.95


def test_thousands_of_categories():
    rng = np.random.default_rng(0)
    shop, idle = rng.integers(1500, size=(2, 9000))
    X, y = (
        pd.DataFrame({"shop": shop, "idle": pd.Categorical(idle.astype(str))}),
        (rng.random(1500) < 0.5)[shop],
    )
    fitted = fit(X[:8000], y[:8000], categorical_features=["shop"], n_members=3)
    assert fitted.score(X[8000:].astype({"shop": float}), y[8000:]) > 0.95


@pytest.mark.parametrize("named", [[1], [-1], [False, True]])
def test_numbers_can_be_declared_categories(named):
    assert fit(np.column_stack([Y, LEVEL]), Y, categorical_features=named).columns_.kinds == [
        "number",
        "category",
    ]


@pytest.mark.parametrize("n_rows", [1, N])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X: X.assign(noise="tall"), "Column 'noise' held numbers.*'tall'"),
        (lambda X: X.assign(noise=X.weekday), "Column 'noise' held numbers"),
        (lambda X: X.assign(weekday="soon"), "Column 'weekday' held dates.*soon"),
        (lambda X: X.assign(weekday=3), "Column 'weekday' held dates"),
        (lambda X: X.drop(columns="text"), "missing:\n- text"),
        (lambda X: X.assign(extra=1), "unseen at fit time:\n- extra"),
    ],
)
def test_an_error_names_the_column(table, model, change, message, n_rows):
    with pytest.raises(ValueError, match=message):
        model.predict(change(table[:n_rows]))


def test_an_error_in_training_names_its_cause(table):
    for X, settings, message in [
        (table.assign(z=1j), {}, "column 'z'"),
        (table, {"categorical_features": ["txet"]}, "column 'txet'"),
        (table[["id", "empty"]], {}, "nothing tells the classes apart"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(X, Y, **settings)


def test_the_explanation_plot_shows_the_weights_and_the_users_text(table, model):
    display = ExplanationDisplay.from_estimator(model, table, row=int(Y.argmax()), n_balls=5)
    display.figure_.canvas.draw()
    voters = model.explain(table.iloc[[Y.argmax()]], 5)
    assert_allclose([bar.get_width() for bar in display.bars_], 100 * voters.weight)
    assert display.ax_.get_title("left").startswith(r"Predicted: \$a\$")
    assert {str(row) for row in voters.typical_row} < {text.get_text() for text in display.ax_.texts}
    plt.close(display.figure_)


@pytest.mark.parametrize(
    "classifier",
    [EnsembleQGBClassifier(2), QGBWkNNClassifier(), AdaptiveQGBClassifier(plan="coarse")],
    ids=repr,
)
def test_the_balls_plot_puts_each_ball_over_its_class(classifier):
    X, y = (part[:100] for part in load_iris(return_X_y=True))
    display = BallsDisplay.from_estimator(classifier.set_params(random_state=0).fit(X, y), X, y)
    display.figure_.canvas.draw()
    rows, centers = (np.asarray(each.get_offsets()) for each in (display.rows_, display.balls_))
    nearest = np.linalg.norm(centers[:, None] - rows, axis=2).argmin(axis=1)
    assert np.average(y[nearest] == display.labels, weights=display.sizes) > 0.95
    plt.close(display.figure_)


def test_the_runner_hands_over_the_raw_table(tmp_path, table):
    table[["gap among numbers", "text", "noise"]].assign(label=Y).to_csv(tmp_path / "t.csv", index=False)
    arguments = ["dataset=file", f"dataset.path={tmp_path / 't.csv'}", "model=ensemble", "seeds=1"]
    call = run(tmp_path / "out", "-m", *arguments, "model.raw_table=true,false", "noise.ratio=0.1")
    assert dict(zip(call.runs.variant, call.runs.n_features, strict=True)) == {"": 3, "raw_table=False": 6}
    assert list(call.runs.accuracy) == [1, 1]
    assert "would have no effect" in run(tmp_path / "out", *arguments, "prepare.impute=mean").err


def test_noise_on_a_raw_table_falls_on_its_numbers_and_keeps_its_gaps(table):
    X = pd.concat([table[["text", "gap among numbers", "noise"]]] * 20).assign(noise=lambda X: X.noise * 100)
    clean = Preparation().split(Table(X, np.tile(Y, 20), ""), 0, raw=True)
    before = clean.X_train.copy()
    config = {
        "noise": {"_target_": "experiments.noise.Gaussian", "ratio": 0.5},
        "seed": 0,
        "max_test_rows": None,
    }
    noisy = with_noise(clean, config).X_train
    assert (
        clean.X_train.equals(before) and noisy.text.equals(before.text) and noisy.isna().equals(before.isna())
    )
    numbers = before.iloc[:, 1:]
    assert_allclose((noisy.iloc[:, 1:] - numbers).std() / numbers.std(), 0.5, rtol=0.06)
