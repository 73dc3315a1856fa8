"""Set a user's runs among others, such as the published ones."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from experiments.changes import spelled
from experiments.configs import PATH_KEYS
from experiments.errors import UserError
from experiments.records import load_runs
from experiments.report.formats import listing
from experiments.report.runs import MILLION, REAL, SUITES, Runs
from qgb import __version__

_SPLIT = ["study", "dataset", "dataset_variant", "noise", "noise_ratio", "seed", "fold"]
_METHOD = ["model", "variant"]
_SAME = {
    "data_checksum": "The data",
    "split_checksum": "The test rows or the noisy labels",
    "n_train": "The number of training rows",
}
# The runs for the paper's figures repeat a dataset or a method, and would count twice in a ranking.
FIGURE_STUDIES = ["pareto", "sensitivity"]
DEFAULT_RIVALS = [*SUITES["paper_models"], "knn15"]
THE_PAPER = "Yuan et al. (arXiv:2609.05952)"
# These must stay true when the user's own paper prints them.
REPRODUCTION = f"qgb {__version__}, an independent reproduction of {THE_PAPER}"
PUBLISHED_SOURCE = f"The other methods' scores are from {REPRODUCTION}."


def runs_beside(mine: pd.DataFrame, source: Path | str) -> Runs:
    """Return the runs in `source` that could stand beside the user's. Describing the rest would be slow."""
    theirs = load_runs(source)
    return Runs(theirs[theirs.dataset.isin(mine.dataset) & theirs.study.isin(["main", *mine.study])])


def among(mine: pd.DataFrame, theirs: pd.DataFrame, where: str) -> pd.DataFrame | None:
    """Return the runs of two `Runs.frame`s on the splits that both have. The others' times are dropped.

    It is None if the user has only runs for the paper's figures, or of a dataset's former default.
    """
    mine = mine[~mine.study.isin(FIGURE_STUDIES)]
    corrected = {name for runs in (mine, theirs) for name in runs.dataset[runs.former_defaults != ""]}
    shares_a_former_default = set(mine.dataset) & set(theirs.dataset) & corrected
    has_defaults = theirs.model.isin(theirs.model[theirs.variant == ""])
    rivals = theirs[(theirs.variant == "") | ~has_defaults | _methods(theirs).isin(_methods(mine))]
    shared, theirs = on_shared_splits(mine, rivals, where)
    if mine.empty or (shared.empty and shares_a_former_default):
        return None
    if shared.empty:
        first = mine.iloc[0]
        raise UserError(
            f"{where} has no run on any of these splits, such as study={first.study}, {first.data}, seed "
            f"{first.seed}. Run the same experiment, as in qgb-run experiment=field model=NAME."
        )
    return _joined(shared, theirs.assign(fit_seconds=float("nan"), predict_seconds=float("nan")))


def with_default_rivals(compared: pd.DataFrame, wanted: Iterable[str]) -> pd.DataFrame:
    """On the paper's datasets, keep the paper's own rivals of the published runs, and the `wanted` models."""
    is_papers = (compared.study == "main") & compared.dataset.isin(REAL + MILLION)
    return compared[compared.is_own | ~is_papers | compared.model.isin([*DEFAULT_RIVALS, *wanted])]


def on_shared_splits(
    mine: pd.DataFrame, theirs: pd.DataFrame, where: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each side's runs on the splits that both have. It refuses splits that only seem the same."""
    theirs = _under_my_names(theirs, mine).merge(mine[_SPLIT].drop_duplicates(), on=_SPLIT)
    mine = mine.merge(theirs[_SPLIT].drop_duplicates(), on=_SPLIT)
    here, there = (runs[[*_SPLIT, *_SAME]].drop_duplicates() for runs in (mine, theirs))
    pairs = here.merge(there, on=_SPLIT)
    for column, words in _SAME.items():
        here, there = pairs[f"{column}_x"], pairs[f"{column}_y"]
        is_known = here.notna() & there.notna() & (here != "") & (there != "")
        if len(names := pairs.dataset[is_known & (here != there)].unique()):
            raise UserError(
                f"{words} of {listing(names[:8])} differ from those in {where}, so the scores cannot be "
                "compared."
            )
    return mine, theirs


def _under_my_names(theirs: pd.DataFrame, mine: pd.DataFrame) -> pd.DataFrame:
    """Give the other folder's runs on one of the user's files the name that it has here."""

    def identities(runs: pd.DataFrame) -> list[tuple[str, ...]]:
        options = [
            spelled(change for key, change in each.items() if key not in PATH_KEYS)
            for each in runs.data_changes
        ]
        return list(zip(runs.dataset, runs.data_checksum, options, strict=True))

    on_files, their_files = mine[mine.table != ""], theirs[theirs.table != ""]
    place = dict(zip(identities(on_files), on_files.index, strict=True))
    pairs = {
        at: place[each]
        for at, each in zip(their_files.index, identities(their_files), strict=True)
        if each in place
    }
    if pairs:
        theirs, columns = theirs.copy(), ["dataset_variant", "data", "data_changes"]
        theirs.loc[list(pairs), columns] = mine.loc[list(pairs.values()), columns].to_numpy()
    return theirs


def _joined(mine: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Join them, with `is_own`. A method that both ran is in once, unless its predictions mostly differ."""
    both = mine.merge(theirs[[*_SPLIT, *_METHOD, "predictions"]], on=[*_SPLIT, *_METHOD])
    agrees = ((both.predictions_x == both.predictions_y) & (both.predictions_x != "")) | ~both.ok
    agreement = agrees.groupby([both.model, both.variant]).mean()
    same, namesakes = agreement.index[agreement >= 0.5], agreement.index[agreement < 0.5]

    renamed = (theirs.variant + "; other run").str.removeprefix("; ")
    theirs = theirs.assign(variant=theirs.variant.mask(_methods(theirs).isin(namesakes), renamed))
    sides = [mine.assign(is_own=~_methods(mine).isin(same)), theirs.assign(is_own=False)]
    # Without the copy, pandas would warn the user that the frame is fragmented.
    return pd.concat(sides, ignore_index=True).drop_duplicates([*_SPLIT, *_METHOD]).copy()


def _methods(runs: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(runs[_METHOD])
