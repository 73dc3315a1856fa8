"""The parts of `EnsembleQGBClassifier.explain`: the heaviest balls, and their typical training rows."""

from collections.abc import Container
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from qgb._training.arrays import LocatedRows
from qgb.ensemble.member import Member


def heaviest_balls(members: list[Member], located: LocatedRows, n_balls: int | None) -> np.ndarray:
    """Return (rows, n_balls, 3): each ball's number among all members' balls, its weight and its distance."""
    by_member = [member.weights_and_distances(member.embed(located, located.all_rows)) for member in members]
    weights, distances = map(np.hstack, zip(*by_member, strict=True))
    balls = np.argsort(-weights, axis=1, kind="stable")[:, :n_balls]
    return np.dstack([balls, *(np.take_along_axis(each, balls, 1) for each in (weights, distances))])


def with_typical_rows(voters: pd.DataFrame, typical_rows: Any, names: list[Any]) -> pd.DataFrame:
    """Add to each line of `voters` one of the `typical_rows`, whose columns have these `names`."""
    typical = pd.DataFrame(typical_rows.toarray() if sparse.issparse(typical_rows) else typical_rows)
    typical.columns = [_free_name(name, voters.columns, names) for name in names]
    return pd.concat([voters, typical.reset_index(drop=True)], axis=1)


def _free_name(name: Any, reserved: Container[Any], others: Container[Any]) -> Any:
    new = name
    while new in reserved or (new != name and new in others):
        new = f"typical_{new}"
    return new
