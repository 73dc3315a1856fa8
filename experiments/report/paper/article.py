"""The numbers and tables of the article in docs/article/, as LaTeX files. It writes its own captions."""

from collections import Counter
from collections.abc import Iterable, Iterator

import pandas as pd

from experiments.report.formats import score, span
from experiments.report.latex import in_one_piece
from experiments.report.paper import errata
from experiments.report.paper.claims import CLAIMS
from experiments.report.paper.claims.condition import ABOVE, COMPETITIVE, EFFECT, NEAR, TIMES, Outcome
from experiments.report.paper.claims.judgement import MOST, Judgement
from experiments.report.paper.claims.settings import fits_where_the_vote_is_idle
from experiments.report.paper.claims.universes import FRESH_SEEDS, N_DRAWS
from experiments.report.paper.printed import paper_scores
from experiments.report.paper.protocol import PAPER_MODELS, PAPER_RATIOS, on_field, on_real
from experiments.report.paper.studies import (
    ablation,
    checks,
    extensions,
    factorial,
    matches,
    pareto,
    printed_scores,
    rare_classes,
    searches,
    wide_datasets,
)
from experiments.report.paper.studies.complexity import scaling_runs, slope
from experiments.report.paper.verdicts import Verdicts, marked_verdict
from experiments.report.parts import Attachment, Entry, OfTheFolder, Part, Table
from experiments.report.runs import REAL, Runs, absent_unless
from experiments.report.statistics import Interval
from experiments.report.style import method_name

Numbers = Iterator[tuple[str, object]]  # Each with its name. An interval is of a difference in scores.
_TEXT_WIDTH = 475  # In points.
_TABLES_OF_STUDIES = ("factorial", "repairs_unseen")
_SIDES = {1: "above", 0: "unclear", -1: "below"}
# Each column of the paper's Table 5, with the models of ours that stand beside it.
_COLUMNS = {
    "qgb": ["qgb", "qgb_pca"],
    "gbknn": ["gbknn"],
    "glvq": ["knn15", "glvq"],
    "knn": ["knn"],
    "qsvc": ["qsvc"],
}
_INFERRED = {"qgb_pca": "PCA", "knn15": "15-NN"}


def build(verdicts: Verdicts, studies: Iterable[Part]) -> list[Part]:
    """Return the article's files, given the studies' parts. It is Absent unless all have run in full."""
    absent_unless(len(verdicts.judgements) == len(CLAIMS) and not verdicts.caution)
    runs = verdicts.runs
    numbers = dict([*_claims(verdicts), *_scores(runs), *_draws(runs), *_parts(runs), *_extensions(runs)])
    lines = [line for name, value in numbers.items() for line in _definitions(name, value)]
    tables = [_clean_scores(runs), _verdicts(verdicts)]
    tables += [part for part in studies if isinstance(part, Table) and part.name in _TABLES_OF_STUDIES]
    texts = {"numbers": "".join(lines)} | {table.name: in_one_piece(table, _TEXT_WIDTH) for table in tables}
    return [
        OfTheFolder("The article in `docs/article/` takes its numbers and tables from these files:"),
        *(Attachment(f"article/{name}.tex", text, is_of_the_folder=True) for name, text in texts.items()),
    ]


def _definitions(name: str, value: object) -> list[str]:
    """Return the LaTeX for one number. An interval gives its size, its bounds and its side of zero."""
    if not isinstance(value, Interval):
        texts = {name: str(value).replace("%", r"\%").replace("–", "--")}
    elif pd.isna(value.low):
        texts = {name: ABOVE.size(value.mean), f"{name}: side": ABOVE.side(value.mean)}
    else:
        mean, low, high = map(ABOVE.number, (value.mean, value.low, value.high))
        texts = {name: ABOVE.size(value.mean), f"{name}: side": _SIDES[value.sign]}
        texts[f"{name}: interval"] = f"${mean}$ (${low}$ to ${high}$)"
        texts[f"{name}: bounds"] = f"${low}$ to ${high}$"
    return [f"\\defineresult{{{key}}}{{{text}}}\n" for key, text in texts.items()]


def _claims(verdicts: Verdicts) -> Numbers:
    yield from {"Claims": len(CLAIMS), "Fresh splits": len(FRESH_SEEDS), "Draws": N_DRAWS}.items()
    yield from Counter(f"Verdicts: {each.word}" for each in verdicts.judgements).items()
    yield "Verdicts: unsteady", sum(each.is_unsteady for each in verdicts.judgements)
    for name, margin in {"gain": EFFECT, "competitive": COMPETITIVE, "agreement": NEAR, "most": MOST}.items():
        yield f"Margin: {name}", f"{100 * margin:g}"
    for judged in verdicts.judgements:
        yield f"Verdict on {judged.claim.topic}", marked_verdict(judged)
        yield f"Steadiness: {judged.claim.topic}", f"{judged.steadiness:.0%}"
        for choice in judged.claim.choices:
            for level, share in judged.shares_by(choice).items():
                yield f"Holds: {judged.claim.topic}, {level}", f"{share:.0%}"
        yield from _effects(judged)
    fresh = next(verdicts.on("Accuracy").multiverse.universes())
    for model in ("qgb", "knn", "knn15", "glvq"):
        yield f"Fresh splits: {model}", f"{fresh.of_model(model).mean():.1%}"
    in_macro_f1 = verdicts.on("Whole method").reading(metric="macro_f1")[0]
    yield f"{in_macro_f1.what}, over datasets, in macro-F1", in_macro_f1.effect.over_datasets
    yield "Gain over class means", fresh.gain_over("lda_centroid").interval


def _effects(judged: Judgement) -> Numbers:
    """Yield a claim's effects at our own reading, with our GLVQ, in the paper's tables and elsewhere."""
    cases = {"": judged.reading(), ", in the paper": judged.in_paper.get("accuracy", [])}
    if "rival" in judged.claim.choices:
        cases[", with our GLVQ"] = judged.reading(rival="glvq")
    if "projection" in judged.claim.choices:
        cases[", with PCA"] = judged.reading(projection="pca")
    if {"rival", "projection"} <= set(judged.claim.choices):
        cases[", with PCA and our GLVQ"] = judged.reading(projection="pca", rival="glvq")
    for trial, found in judged.elsewhere.items():
        cases[f", {trial.briefly}"] = found["accuracy"]
        if trial.briefly == "on mislabelled tables":
            cases[f", {trial.briefly}, in macro-F1"] = found["macro_f1"]
    for case, conditions in cases.items():
        for condition in conditions:
            name, effect = condition.what + case.removesuffix(", "), condition.effect
            yield name, TIMES.number(effect.mean) if condition.unit is TIMES else effect.interval
            if effect.over_datasets:
                yield f"{name}, over datasets", effect.over_datasets
            if effect.carrier:
                yield f"{name}, without {effect.carrier}", f"${ABOVE.number(effect.without(effect.carrier))}$"


def _scores(runs: Runs) -> Numbers:
    yield from zip(("Cells matched", "Cells compared"), matches.match_count(runs), strict=True)
    for model in ("qgb", "knn", "knn15", "glvq"):
        yield f"Datasets matched: {model}", len(matches.matched(runs, model))
        yield f"Gap to the printed column: {model}", ABOVE.size(matches.mean_gap(runs, model))
    slopes = on_real(runs, PAPER_RATIOS, "qgb", "glvq", "glvq_default").mean()
    clean = on_real(runs, [0.0], "qgb", "glvq", "glvq_tuned").mean()
    yield from ((f"On the paper's splits: {model}", f"{mean:.1%}") for model, mean in clean.items())
    yield "Gain over tuned GLVQ: sign", ABOVE.side(clean.qgb - clean.glvq_tuned)
    yield "Impossible pairs", len(errata.impossible_pairs(runs)[0])
    yield "Gain over GLVQ at its default: sign", ABOVE.side(slopes.qgb - slopes.glvq_default)
    yield from ((f"With and without noise: {model}", f"{mean:.1%}") for model, mean in slopes.items())
    noisy = on_real(runs, PAPER_RATIOS[1:], "qgb", "p_knn_equal")
    yield "Gain over an equal vote", Interval.of(noisy.qgb - noisy.p_knn_equal)
    for model, gap in ablation.gaps_to_p_knn(runs).items():
        yield f"Gap to the printed ablation: {model}", ABOVE.size(gap)
    yield "HNSW equal to kNN", errata.printed_hnsw_equals_knn()
    yield "Bold but beaten", "{} of {}".format(*errata.bold_but_beaten("accuracy"))
    power = slope(scaling_runs(runs), "qgb", "columns", "fit_seconds")
    yield "Fitting, with twice the columns", TIMES.number(power)
    timed = pareto.pareto_runs(runs)
    times = pareto.points(timed[(timed.data == "20newsgroups") & timed.model.isin(PAPER_MODELS)], "predict")
    yield "Quicker at predicting: 20newsgroups", (times.quickest < times.slowest.qgb).drop("qgb").sum()


def _draws(runs: Runs) -> Numbers:
    tried = printed_scores.controls(runs)
    for (model, projection), (spread, gap) in tried.items():
        yield f"Datasets met: {model}, {projection}", len(REAL) - len(spread.missed)
        yield f"Datasets missed: {model}, {projection}", " ".join(spread.missed).replace("_", " ")
        yield f"Mean gap: {model}, {projection}", ABOVE.size(gap)
    yield "Datasets at the margin", " ".join(tried["qgb", "lda"][0].marginal)
    is_outside = tried["qgb", "pca"][0].outside > 0.001  # The printed scores are rounded.
    yield "Datasets met by the allowance", " ".join(pd.Index(REAL)[is_outside])
    yield "Printed W-kNN: mushrooms", score(paper_scores(ablation=True).w_knn["mushrooms", 0.0])
    fewest_missed = min(len(tried[rival, "lda"][0].missed) for rival in printed_scores.RIVALS)
    yield "Datasets met: the best rival", len(REAL) - fewest_missed
    for (groups, model), value in wide_datasets.on_both_sets_of_groups(runs).stack().items():
        yield f"Newsgroups: {groups}, {model}", score(value)
    for (name, ratio, reading), value in wide_datasets.on_wide_tables(runs).stack().items():
        yield f"Wide: {name}, {ratio:g}, {reading}", score(value)
    deviations = map(score, wide_datasets.deviations_on_mushrooms(runs))
    yield from zip(("Deviation on mushrooms: pca", "Deviation on mushrooms: paper"), deviations, strict=True)


def _parts(runs: Runs) -> Numbers:
    fresh = runs.finished(study="multiverse", data=REAL, model="qgb", noise="none", seed=FRESH_SEEDS)
    yield "Balls", span(fresh.n_prototypes)
    yield "Vote equal to the nearest ball", fits_where_the_vote_is_idle(runs)
    for setting in ("alpha", "search"):
        yield f"Unchanged by {setting}", checks.unchanged_by(runs, setting)
    yield "Unchanged by the circuit", checks.unchanged_by_the_circuit(runs)
    pairs = searches.graph_pairs(runs)
    yield "Searches", f"{sum(len(random.nearest) for random, _ in pairs):,}"
    for layers, count in searches.trapped(pairs).sum().items():
        yield f"Trapped searches: {layers}", count
    yield "Trapped with a beam", searches.trapped(pairs, "found").sum().sum()
    for suite, on_the_field in (("paper", False), ("field", True)):
        for noise, scores in factorial.corner_scores(runs, on_the_field).items():
            case = {factorial.CLEAN: "clean", factorial.NOISY: "noisy", factorial.FLIPPED: "flipped"}[noise]
            for part, gains in factorial.effects(scores["accuracy"]).items():
                yield f"{part}: {suite}, {case}", Interval.of(gains)
    for model, losses in factorial.losses_to_noise(runs)[["knn", "qgb", "lda_centroid"]].items():
        yield f"Loss to strong noise: {model}", Interval.of(losses)
    for model, mean in on_field(runs, 0.0, "qgb", "knn", "qgb_tuned", "knn_tuned").mean().items():
        yield f"On the field: {model}", f"{mean:.1%}"
    yield "Tables with one class predicted", len(rare_classes.mostly_one_class(runs))


def _extensions(runs: Runs) -> Numbers:
    for ratio, labels in ((0.0, "clean"), (0.2, "flipped")):
        for rival in ("qgb", "knn", "qgb_tuned", "knn_tuned"):
            yield f"Repaired over {rival}: {labels}", extensions.gain_of_repairs(runs, ratio, rival)
    cases = {
        "real": extensions.kernel_scores(runs),
        "built": extensions.control_scores(runs, "fidelity"),
        "built, Euclidean": extensions.control_scores(runs, "euclidean"),
    }
    for case, scores in cases.items():
        yield f"Kernel tables: {case}", len(scores)
        for rival, lead in zip(("separable", "RBF"), extensions.leads(scores), strict=True):
            yield f"Entangling over {rival}: {case}", lead
    yield "Entangling pipeline", f"{cases['real'].qgb_iqp.mean():.1%}"
    yield "The method on those folds", f"{extensions.papers_method_on_those(runs):.1%}"
    yield "Widths at an end", extensions.picks_at_the_ends(runs)


def _verdicts(verdicts: Verdicts) -> Table:
    rows = []
    for each in verdicts.judgements:
        counts = [str(len(each.universes)), f"{each.share():.0%}", f"{each.share(Outcome.FAILS):.0%}"]
        rows.append([each.claim.statement, each.claim.place, marked_verdict(each), *counts])
    header = ["Claim", "Place", "Verdict", "Combinations", "Holds", "Fails"]
    return Table("verdicts", "", header, rows, text_columns=3)


def _clean_scores(runs: Runs) -> Table:
    printed, ours = matches.printed_cells()["mean"].unstack(), matches.our_cells(runs)["mean"].unstack()
    header, groups = ["Dataset"], [""]
    columns: list[list[str | Entry]] = [[*REAL, "Mean"]]
    for column, models in _COLUMNS.items():
        header += ["paper", *(_INFERRED.get(model, "ours") for model in models)]
        groups += ["“GLVQ”" if column == "glvq" else method_name(column)] * (1 + len(models))
        theirs = printed[column].reindex(REAL)
        columns.append([*theirs.map(score), score(theirs.mean(skipna=False))])
        for model in models:
            matched = matches.matched(runs, model)
            entries = [Entry(score(ours[model][name]), bold=name in matched) for name in REAL]
            columns.append([*entries, score(on_real(runs, [0.0], model)[model].mean())])
    rows = list(zip(*columns, strict=True))
    return Table("clean_scores", "", header, rows, groups=groups, summary_rows=1)
