"""Cells of the multiverse share a fitted LDA. No other cell does, and no prediction changes."""

import pytest
from runner_support import run

from experiments.execution import shared_projection
from qgb import projection

WIDE = ["-m", "dataset=scaling", "dataset.n_samples=400", "dataset.n_features=120", "seeds=[1]", "draws=2"]
CELLS = [*WIDE, "model=qgb,qgb_pca", "noise.ratio=0,0.4"]


@pytest.mark.parametrize(("more", "n_fits"), [([], 4), (["stable_timing=true"], None)])
def test_each_set_of_rows_is_fitted_once_and_predicts_as_alone(tmp_path, monkeypatch, more, n_fits):
    monkeypatch.setattr(shared_projection, "_fitted", {})
    alone, sizes, fit_lda = run(tmp_path / "alone", *CELLS).runs, [], projection.fit_lda
    assert not shared_projection._fitted
    monkeypatch.setattr(projection, "fit_lda", lambda X, y: sizes.append(len(y)) or fit_lda(X, y))
    shared = run(tmp_path / "shared", *CELLS, "study=multiverse", *more).runs
    assert len(shared) == 8 and shared.predictions.equals(alone.predictions)
    if n_fits:
        assert sizes.count(320) == n_fits
        assert shared.fit_seconds.min() > min(each.seconds for each in shared_projection._fitted.values())
    else:
        assert not shared_projection._fitted
