"""Set a user's runs among others, such as the published ones."""

import pandas as pd

from experiments.errors import UserError
from experiments.report.formats import listing
from experiments.report.runs import Runs

_SPLIT = ["study", "dataset", "dataset_variant", "noise", "noise_ratio", "seed", "fold"]
_SAME = {
    "data_checksum": "The data",
    "split_checksum": "The test rows or the noisy labels",
    "n_train": "The number of training rows",
}


def among(own: pd.DataFrame, others: pd.DataFrame, where: str) -> pd.DataFrame | None:
    """Return the runs of both on the splits that both have. The others' times are dropped.

    It is None if the only runs that the two might share are of a dataset's former default.
    """
    mine, theirs = Runs(own).frame, Runs(others).frame
    shares_a_former_default = (
        set(mine.dataset)
        & set(theirs.dataset)
        & {name for runs in (mine, theirs) for name in runs.dataset[runs.former_defaults != ""]}
    )
    theirs = theirs[
        theirs.variant.isin(["", *mine.variant]) | ~theirs.model.isin(theirs.model[theirs.variant == ""])
    ]
    theirs = theirs.merge(mine[_SPLIT].drop_duplicates(), on=_SPLIT)
    if theirs.empty and shares_a_former_default:
        return None
    if theirs.empty:
        first = mine.iloc[0]
        raise UserError(
            f"{where} has no run on any of these splits, such as study={first.study}, {first.data}, seed "
            f"{first.seed}. Run the same experiment, as in qgb-run experiment=field model=NAME."
        )
    mine = mine.merge(theirs[_SPLIT].drop_duplicates(), on=_SPLIT)
    pairs = (
        mine[[*_SPLIT, *_SAME]]
        .drop_duplicates()
        .merge(theirs[[*_SPLIT, *_SAME]].drop_duplicates(), on=_SPLIT)
    )
    for column, words in _SAME.items():
        here, there = pairs[f"{column}_x"], pairs[f"{column}_y"]
        is_known = here.notna() & there.notna() & (here != "") & (there != "")
        if len(names := pairs.dataset[is_known & (here != there)].unique()):
            raise UserError(
                f"{words} of {listing(names[:8])} differ from those in {where}, so the scores cannot be "
                "compared."
            )
    is_twin = theirs.model.isin(mine.model)
    theirs = theirs.assign(
        variant=theirs.variant.mask(is_twin, (theirs.variant + "; other run").str.removeprefix("; ")),
        fit_seconds=float("nan"),
        predict_seconds=float("nan"),
    )
    return pd.concat([mine.assign(is_own=True), theirs.assign(is_own=False)], ignore_index=True)
