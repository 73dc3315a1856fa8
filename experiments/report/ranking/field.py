"""The granular-ball field's benchmark, on its usual tables and on unseen ones."""

from dataclasses import replace

import pandas as pd

from experiments.report.parts import Part
from experiments.report.ranking import parts as ranking
from experiments.report.ranking.board import Question
from experiments.report.runs import Runs, absent_unless

# The title of each suite's page, by its study.
TITLES = {"field": "The field's benchmark", "unseen": "The benchmark on unseen tables"}
_FOCUS = ["qgb", "qgb_tuned", "ensemble"]
_PROTOCOL = (
    "Each table has five stratified folds. A share of the training labels is flipped, and the test labels "
    "stay clean. Scaling and tuning see only a fold's training rows. A method is tuned only where its name "
    "says so, though the boosted trees stop early and our two classifiers validate themselves. Tuning goes "
    "by accuracy, which on an imbalanced table rewards predicting the commonest class; macro-F1 does not."
)
_PAIR_FLIPS = (
    "A flipped label goes to any other class, and a pair-flipped one always to the next in sorted order. "
    "With two classes these are the same, so pair flips run only on tables that have more."
)
_CAUTIONS = {
    "field": "The two classifiers of the qgb project, the ensemble and the adaptive one, were developed on "
    "the tables of `suites.field`. For those two, the ranks on `suites.unseen` are the ones to trust.",
    "unseen": "No method of the qgb project was developed on the tables of `suites.unseen`. Its two "
    "classifiers ran on them once their code was final.",
}


def build(runs: Runs, question: Question, suite: str) -> list[Part]:
    frame = runs.select(["prepare.folds", "model.*"], study=suite, all_seeds=True)
    absent_unless(len(frame))
    parts = ranking.build(frame, replace(question, focus=question.focus or _FOCUS), suite)
    absent_unless(parts)
    protocol = [_PROTOCOL, _PAIR_FLIPS] if "label_pair" in set(frame.noise) else [_PROTOCOL]
    return [parts[0], *cautions(frame), *protocol, *parts[1:]]


def cautions(frame: pd.DataFrame) -> list[Part]:
    suites = set(frame.study[frame.model.isin(["adaptive", "ensemble"])])
    return [caution for suite, caution in _CAUTIONS.items() if suite in suites]
