"""What earns the accuracy and the robustness: each combination of the parts, and nonlinear cases."""

from contextlib import suppress

import pandas as pd

from experiments.report.formats import amount, listing, number, score, signed
from experiments.report.paper.protocol import field_runs
from experiments.report.parts import Entry, Part, Table
from experiments.report.runs import REAL, Absent, Runs, absent_unless, model_means, where_present
from experiments.report.statistics import Interval, in_both_metrics
from experiments.report.style import method_name

# What stands for the training rows: the model without LDA, and the model with it.
CORNERS = {
    "The rows themselves": ("knn", "lda_knn"),
    "Balls by fidelity": ("qgb_no_lda", "qgb"),
    "Balls by distance": ("qgb_euclidean_no_lda", "qgb_euclidean"),
    "Class means": ("centroid", "lda_centroid"),
}
MODELS = [model for pair in CORNERS.values() for model in pair]
STRONG_RATIO = 2.0
CLEAN, NOISY, FLIPPED = "Clean", f"Noise of {STRONG_RATIO:g}σ", "20% flipped"
_CONDITIONS = {CLEAN: ("none", 0.0), NOISY: ("gaussian", STRONG_RATIO), FLIPPED: ("label_flip", 0.2)}
_PAPERS, _FIELDS = "The paper's 8 datasets", "The field's 24 tables"
_METRICS = ("accuracy", "macro_f1")
ByMetric = dict[str, pd.DataFrame]  # Each is datasets × models.
Cases = dict[tuple[str, str], ByMetric]  # By suite and noise.


def corner_scores(runs: Runs, on_field: bool = False) -> dict[str, ByMetric]:
    """Return the scores of every combination of the parts, for each condition of noise."""
    frame = field_runs(runs, MODELS) if on_field else runs.finished(data=REAL, model=MODELS, all_seeds=True)
    found = {}
    for condition, (noise, ratio) in _CONDITIONS.items():
        if not (on_field and condition == NOISY):
            chosen = frame[(frame.noise == noise) & (frame.noise_ratio == ratio)]
            # Only the splits that every corner has, so that they are compared on the same rows.
            n_models = chosen.groupby(["data", "seed", "fold"], dropna=False).model.transform("size")
            chosen = chosen[n_models == len(MODELS)]
            found[condition] = {metric: model_means(chosen, *MODELS, metric=metric) for metric in _METRICS}
    return found


def losses_to_noise(runs: Runs) -> pd.DataFrame:
    """Return datasets × models: the accuracy that strong noise on the training rows costs."""
    scores = corner_scores(runs)
    return scores[CLEAN]["accuracy"] - scores[NOISY]["accuracy"]


def effects(scores: pd.DataFrame) -> pd.DataFrame:
    """Return datasets × effects. Each is a mean over the other parts' settings, so no order enters."""
    rows, fidelity, distance, means = (
        scores[list(pair)].set_axis(["plain", "lda"], axis=1) for pair in CORNERS.values()
    )
    balls = (fidelity + distance) / 2
    by_lda = (rows + balls + means) / 3
    return pd.DataFrame(
        {
            "LDA, against none": by_lda.lda - by_lda.plain,
            "Balls, against rows": (balls - rows).mean(axis=1),
            "Class means, against rows": (means - rows).mean(axis=1),
            "Balls, against class means": (balls - means).mean(axis=1),
            "Fidelity, against distance": (fidelity - distance).mean(axis=1),
        }
    )


def build(runs: Runs) -> list[Part]:
    columns = {(_PAPERS, condition): scores for condition, scores in corner_scores(runs).items()}
    with suppress(Absent):
        columns |= {(_FIELDS, condition): scores for condition, scores in corner_scores(runs, True).items()}
    clean, losses = columns[_PAPERS, CLEAN]["accuracy"], losses_to_noise(runs).mean()
    return [
        "The method makes three changes to kNN. LDA comes first; balls stand for the training rows; and a "
        "quantum fidelity decides which rows share a ball. Here each is switched on and off in every "
        "combination, and plain class means are tried in place of the balls.",
        f"On the paper's datasets the method averages {score(clean.qgb.mean())}. With plain distance in "
        f"place of the fidelity it averages {score(clean.qgb_euclidean.mean())}, and with class means in "
        f"place of its balls {score(clean.lda_centroid.mean())}.",
        _where_fidelity_counts(columns),
        _corners(columns, runs),
        "## The effect of each part",
        "Each effect is averaged over the other parts' settings, so none depends on an order of steps. The "
        "parts interact, though: without LDA, wide data gives nearly every row a ball of its own, and then "
        "balls average nothing.",
        _effects("factorial_effects", "What each part adds to the accuracy", columns),
        "## Under noise",
        f"Noise of 2σ on the training rows costs kNN {score(losses.knn)}, the method {score(losses.qgb)}, "
        f"and class means after LDA {score(losses.lda_centroid)}. With no LDA, class means change by "
        f"{signed(-losses.centroid)}.",
        _effects("factorial_robustness", "The loss to noise that each part avoids", _changes(columns)),
        *where_present(runs, _nonlinear),
    ]


def _where_fidelity_counts(columns: Cases) -> str:
    gains = {case: Interval.of(effects(scores["accuracy"]).iloc[:, -1]) for case, scores in columns.items()}
    clear = [f"{gain} on {', '.join(case).lower()}" for case, gain in gains.items() if gain.sign]
    text = f"The fidelity differs clearly from plain distance in {len(clear)} of the {len(gains)} cases below"
    return f"{text}: by {listing(clear)}." if clear else f"{text}."


def _changes(columns: Cases) -> Cases:
    """Return each noisy case's scores minus the clean ones of its suite."""
    return {
        (suite, noise): {metric: scores[metric] - columns[suite, CLEAN][metric] for metric in _METRICS}
        for (suite, noise), scores in columns.items()
        if noise != CLEAN
    }


def _splits(runs: Runs) -> str:
    frame = runs.finished(data=REAL, model=MODELS, all_seeds=True, noise="none")
    counts = frame.groupby(["data", "model"]).seed.nunique().groupby("data").min()
    fewer = [f"{name} has {count}" for name, count in counts[counts < counts.max()].items()]
    return f"Its datasets have {counts.max()} splits{', but ' * bool(fewer)}{listing(fewer)}."


def _corners(columns: Cases, runs: Runs) -> Table:
    rows = []
    for name, pair in CORNERS.items():
        for lda, model in zip(("no", "yes"), pair, strict=True):
            means = ([score(case[metric][model].mean()) for metric in _METRICS] for case in columns.values())
            both = (number(f"{one} / {other}", one.value, {"macro-F1": other}) for one, other in means)
            rows.append([name, lda, *both])
    suites, conditions = zip(*columns, strict=True)
    caption = "Mean accuracy / macro-F1 of each combination."
    caption += " The paper's method is balls by fidelity, with LDA."
    caption += f" {_splits(runs)}"
    header = ["Prototypes", "LDA", *conditions]
    return Table("factorial", caption, header, rows, groups=["", "", *suites], text_columns=2)


def _effects(name: str, title: str, columns: Cases) -> Table:
    rows: dict[str, list[Entry]] = {}
    for case in columns.values():
        accuracy, macro_f1 = (effects(case[metric]) for metric in _METRICS)
        for part, gains in accuracy.items():
            entry = Entry(in_both_metrics(gains, macro_f1[part]), bold=Interval.of(gains).sign != 0)
            rows.setdefault(part, [Entry(part)]).append(entry)
    suites, conditions = zip(*columns, strict=True)
    caption = f"{title}, with its 95% interval. Bold excludes zero."
    caption += " Macro-F1 is given where it says otherwise."
    return Table(name, caption, ["Part", *conditions], list(rows.values()), groups=["", *suites])


def _nonlinear(runs: Runs) -> list[Part]:
    frame = runs.finished("similarity_threshold", study="nonlinear", all_seeds=True)
    rivals, ours = frame[frame.similarity_threshold == ""], frame[frame.similarity_threshold != ""]
    absent_unless(len(rivals) and len(ours))
    models = ["qgb", "qgb_euclidean", "qgb_no_lda", "qgb_euclidean_no_lda"]
    means = ours.groupby(["data", "similarity_threshold", "model"])[["accuracy", "n_prototypes"]].mean()
    others, rows = rivals.pivot_table("accuracy", "data", "model"), []
    for (data, threshold), line in means.unstack().iterrows():
        pairs = [(score(line.accuracy.get(each)), amount(line.n_prototypes.get(each))) for each in models]
        own = [number(f"{mean} ({balls})", mean.value, {"balls": balls}) for mean, balls in pairs]
        rows.append([data, threshold, *own, *others.loc[data].map(score)])
    return [
        "## Cases built to favour the quantum kernel",
        "The paper says that its kernel captures nonlinear structure. In these two datasets no straight "
        "line parts the classes. A ball by fidelity is a little squarer than a round one, which should "
        "suit the checkerboard. LDA would keep one of the two columns' directions, so the method is also "
        "run without it. Compare each column with its neighbour, which has plain distance.",
        Table(
            "nonlinear",
            f"Mean accuracy over {frame.seed.nunique()} splits, with the number of balls. Chance is 0.5.",
            ["Dataset", "Ts", *["fidelity", "distance"] * 2, *map(method_name, others)],
            rows,
            groups=["", "", *["With LDA"] * 2, *["Without LDA"] * 2, *[""] * others.shape[1]],
            text_columns=2,
        ),
    ]
