"""The paper's own numbers."""

from functools import cache
from pathlib import Path

import pandas as pd

CITATION = "Yuan, Chen, Shen, Xia and Deng, arXiv:2609.05952"

# The paper's number for each of our tables of its scores.
TABLE_NUMBERS = {"accuracy_noise_0": 5, "accuracy_noise_0.2": 6, "accuracy_noise_0.4": 7}
TABLE_NUMBERS |= {"ablation_accuracy": 8, "ablation_macro_recall": 9}
# Construction and search.
STATED_ORDERS = {
    "qgb": ("O(N·d)", "O(d + log M)"),
    "gbknn": ("O((T + R)·N·d)", "O(k_g·d)"),
    "glvq": ("O(N·n_p·d)", "O(n_p·d)"),
    "hnsw": ("O(N·log N)", "O(d·log N)"),
    "qsvc": ("O(N³)", "O(d·n_q)"),
}
# Rows, columns and classes.
STATED_SHAPES = {
    "ionosphere": (351, 34, 2),
    "breastcancer": (569, 30, 2),
    "diabetes": (768, 8, 2),
    "german_credit": (1000, 20, 2),
    "splice": (3190, 216, 3),
    "spambase": (4601, 57, 2),
    "mushrooms": (8124, 117, 2),
    "20newsgroups": (4532, 2000, 5),
    "a1": (1_000_000, 30, 3),
    "a2": (1_000_000, 40, 4),
}
# A model of ours that is compared with a column of another name.
PRINTED_UNDER = {"qgb_pca": "qgb", "knn15": "glvq"}
# The method's bold cells in Tables 8 and 9: the datasets that have one at each ratio of noise.
BOLD_IN_ABLATION = {
    "accuracy": {
        0.0: ["ionosphere", "german_credit", "diabetes", "breastcancer", "splice", "20newsgroups"],
        0.2: ["ionosphere", "diabetes", "breastcancer", "20newsgroups"],
        0.4: ["ionosphere", "diabetes", "splice", "20newsgroups"],
    },
    "macro_recall": {
        0.0: ["ionosphere", "german_credit", "diabetes", "breastcancer", "splice", "20newsgroups"],
        0.2: ["ionosphere", "spambase", "german_credit", "breastcancer", "splice", "20newsgroups"],
        0.4: ["ionosphere", "german_credit", "splice", "20newsgroups"],
    },
}


def as_in_the_paper(name: str) -> str:
    """Return the start of a caption that says which of the paper's tables ours stands for, if any."""
    return f"Our version of the paper's Table {TABLE_NUMBERS[name]}. " if name in TABLE_NUMBERS else ""


@cache
def _results() -> pd.DataFrame:
    frame = pd.read_csv(Path(__file__).with_name("paper-results.csv"))
    frame = frame.rename(columns={"dataset": "data", "method": "model"})
    return frame.assign(model=frame.model.replace("basic", "hnsw"))


def paper_scores(metric: str = "accuracy", ablation: bool = False, statistic: str = "mean") -> pd.DataFrame:
    """Return (dataset, noise ratio) × model. NaN is the paper's "---", and "average" is a dataset."""
    results = _results()
    chosen = results[(results.metric == metric) & ((results.table == "ablation") == ablation)]
    return chosen.pivot(index=["data", "noise_ratio"], columns="model", values=statistic)


def scores_to_compare(metric: str = "accuracy", statistic: str = "mean") -> pd.DataFrame:
    """Return `paper_scores`, with a column for each model of ours that is compared with the paper."""
    table = paper_scores(metric, statistic=statistic)
    return table.assign(**{ours: table[printed] for ours, printed in PRINTED_UNDER.items()})
