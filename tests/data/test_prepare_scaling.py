"""Which columns are standardised."""

import numpy as np
import pandas as pd
import pytest

from experiments.data.prepare import Preparation
from experiments.data.sources import Table


@pytest.mark.parametrize(("standardise", "n_scaled"), [(False, 0), (True, 1), ("all", 4)])
def test_one_hot_columns_are_scaled_only_on_request(standardise, n_scaled):
    rng = np.random.default_rng(0)
    features = pd.DataFrame({"size": rng.normal(5, 3, 100), "kind": rng.choice(list("abc"), 100)})
    rows = Preparation(standardise=standardise).split(Table(features, np.arange(100) % 2, ""), 0).X_train
    assert (np.isclose(rows.mean(axis=0), 0) & np.isclose(rows.std(axis=0), 1)).sum() == n_scaled
