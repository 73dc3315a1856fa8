"""What noise costs each method, paired with the same seed's clean run."""

import pandas as pd

from experiments.report.runs import REAL, Runs, absent_unless

# The kinds of noise that `make robustness` adds, and their ratios.
STRONG = {"gaussian": [0.4, 1.0, 2.0], "gaussian_test": [0.4, 1.0, 2.0], "label_flip": [0.1, 0.2, 0.4]}
KINDS = {
    "gaussian": "Gaussian noise on the training rows",
    "gaussian_test": "Gaussian noise on all rows",
    "label_flip": "flipped labels",
}


def level_name(kind: str, ratio: float) -> str:
    return f"{ratio:.0%}" if kind == "label_flip" else f"{ratio:g}σ"


def paired(runs: Runs, models: list[str], all_seeds: bool = True, metric: str = "accuracy") -> pd.DataFrame:
    """Return each noisy run on the real datasets, with its `score`, the `clean` one and the `change`."""
    frame = runs.finished("raw_table", data=REAL, model=models, all_seeds=all_seeds)
    # The ensemble counts only where it got the same noisy rows as the others.
    frame = frame[(frame.model != "ensemble") | (frame.variant != "")]
    frame = frame[["data", "model", "seed", "noise", "noise_ratio"]].assign(score=frame[metric])
    clean = frame.loc[frame.noise == "none", ["data", "model", "seed", "score"]]
    noisy = frame[frame.noise != "none"].merge(clean.rename(columns={"score": "clean"}))
    absent_unless(len(noisy))
    return noisy.assign(change=noisy.score - noisy.clean)


def under_strong_noise(
    runs: Runs, models: list[str], value: str = "change", metric: str = "accuracy"
) -> pd.DataFrame:
    """Return (kind, ratio, dataset) × model, for the models that ran at every strong level."""
    table = paired(runs, models, metric=metric).pivot_table(value, ["noise", "noise_ratio", "data"], "model")
    levels = {(kind, ratio) for kind, ratios in STRONG.items() for ratio in ratios}
    table = table[table.index.droplevel("data").isin(levels)].dropna(axis=1)
    absent_unless(set(table.index.droplevel("data")) == levels and {"qgb", "knn"} & set(models) <= set(table))
    return table


def by_dataset(differences: pd.Series, kind: str) -> pd.Series:
    """Average each dataset's differences over the ratios of one kind of noise."""
    return differences[kind].groupby("data").mean()
