"""Tables of scores in the paper's layout: a line for each dataset, a column for each method."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.report.formats import ABSENT, listing, mean_and_sd
from experiments.report.parts import Entry
from experiments.report.runs import MILLION, PROTOCOL_SEEDS, REAL, WIDER, in_order
from experiments.report.style import method_name

DATASET_ORDER = [*REAL, *MILLION, *WIDER]
_READ = ["data", "noise_ratio", "model", "seed", "ok", "status", "reason", "note", "n_test"]
Scored = tuple[float, Entry]


def seeds_of(frame: pd.DataFrame) -> str:
    seeds = sorted(int(seed) for seed in frame.seed.unique())
    noun = "seed" if len(seeds) < 2 else "seeds"
    words = f"{len(seeds)} seeds" if len(seeds) > 5 else f"{noun} {listing(seeds)}"
    return words if set(seeds) & set(PROTOCOL_SEEDS) else f"{words} (not the paper's)"


def failure_notes(seeds: pd.DataFrame) -> tuple[str, ...]:
    reasons = dict(zip(seeds.status, seeds.reason, strict=True))
    return tuple(f"{status.capitalize()}: {reason}" for status, reason in reasons.items() if status != "ok")


def score_entry(seeds: pd.DataFrame, metric: str, line: pd.DataFrame) -> Scored:
    """Return one method's mean and its entry, with notes on what sets it apart within its `line`."""
    if not len(seeds):
        return float("nan"), Entry(ABSENT, notes=("Not run.",))
    notes = list(failure_notes(seeds))
    done = seeds[seeds.ok] if notes else seeds
    if len(done):
        notes += filter(None, dict.fromkeys(done.note))
        if (n_done := len(set(done.seed))) < (n_seeds := len(set(line.seed))):
            notes.append(f"From {n_done} of {n_seeds} seeds.")
        if (n_scored := max(done.n_test)) < (n_test := line.n_test.max()):
            name = method_name(done.model.iloc[0])
            notes.append(f"{name} is scored on a random {n_scored:,.0f} of the {n_test:,.0f} test rows.")
    has_repeats = "split" in done and done.split.duplicated().any()  # Seeds with the same test rows.
    values = done.groupby("split")[metric].mean() if has_repeats else done[metric]
    text = mean_and_sd(values)
    return text.value, Entry(text, notes=tuple(notes))


def best_in_bold(scored: Sequence[Scored], lowest: bool = False, decimals: int = 3) -> list[Entry]:
    """Return the entries, with the best in bold. Scores that print alike tie."""
    printed = [float(f"{value:.{decimals}f}") for value, _ in scored]
    best = (min if lowest else max)((each for each in printed if not np.isnan(each)), default=np.nan)
    return [replace(entry, bold=printed[at] == best) for at, (_, entry) in enumerate(scored)]


def score_line(line: pd.DataFrame, models: list[str], metric: str, needs_every_seed: bool) -> list[Entry]:
    """Return each model's entry. With `needs_every_seed`, a mean over fewer seeds cannot be the best."""
    line = line[[*_READ, metric]]
    eligible, scored = set(_with_every_seed(line).model if needs_every_seed else models), []
    names = line.model.to_numpy()
    for model in models:
        value, entry = score_entry(line.take(np.flatnonzero(names == model)), metric, line)
        scored.append((value if model in eligible else float("nan"), entry))
    return best_in_bold(scored, lowest=metric == "log_loss")


def _with_every_seed(frame: pd.DataFrame) -> pd.DataFrame:
    n_seeds = frame.groupby(["data", "noise_ratio"]).seed.transform("nunique")
    return frame[frame.groupby(["data", "noise_ratio", "model"]).ok.transform("sum") == n_seeds]


def average_line(
    frame: pd.DataFrame, models: list[str], metric: str, over_shared_lines: bool = False
) -> list[Entry]:
    """Return mean ± sd over the lines that any method finished. A method that lacks one has no average.

    With `over_shared_lines`, it is over those that every method finished on all seeds.
    """
    finished = _with_every_seed(frame) if over_shared_lines else frame[frame.ok]
    table = finished.pivot_table(metric, ["data", "noise_ratio"], "model").reindex(columns=models)
    table = table.dropna() if over_shared_lines else table
    scored = [_average(table[model]) for model in models]
    return best_in_bold(scored, lowest=metric == "log_loss")


def _average(values: pd.Series) -> Scored:
    if values.empty or values.isna().any():
        return float("nan"), Entry(ABSENT, notes=("No average, since a score is missing.",))
    return values.mean(), Entry(mean_and_sd(values))


def datasets_in(frame: pd.DataFrame) -> list[str]:
    return in_order(frame.data, DATASET_ORDER)


def lines_by_dataset(
    frame: pd.DataFrame, models: list[str], metric: str, over_shared_lines: bool = False
) -> list[list[str | Entry]]:
    """Return a line for each dataset, and then the average."""
    lines: list[list[str | Entry]] = [
        [name, *score_line(frame[frame.data == name], models, metric, over_shared_lines)]
        for name in datasets_in(frame)
    ]
    return [*lines, ["Average", *average_line(frame, models, metric, over_shared_lines)]]


def lines_by_dataset_and_ratio(
    frame: pd.DataFrame, models: list[str], metric: str, over_shared_lines: bool = False
) -> list[list[str | Entry]]:
    lines: list[list[str | Entry]] = [
        [name, f"{ratio:g}", *score_line(line, models, metric, over_shared_lines)]
        for name in datasets_in(frame)
        for ratio, line in frame[frame.data == name].groupby("noise_ratio")
    ]
    return [*lines, ["Average", "all", *average_line(frame, models, metric, over_shared_lines)]]
