"""The granular-ball field's benchmark."""

from dataclasses import replace

import pandas as pd

from experiments.report.parts import Part
from experiments.report.ranking import parts as ranking
from experiments.report.ranking.board import Question
from experiments.report.runs import Runs, absent_unless

_FOCUS = ["qgb", "qgb_tuned", "ensemble"]


def build(runs: Runs, question: Question) -> list[Part]:
    frame = runs.select(study="field", variant=list(runs.frame.variant.unique()), all_seeds=True)
    parts = (
        ranking.build(frame, replace(question, focus=question.focus or _FOCUS), "field") if len(frame) else []
    )
    absent_unless(parts)
    protocol = (
        "Each table has five stratified folds. A share of the training labels is flipped to another class, "
        "and the test labels stay clean. Scaling and tuning see only a fold's training rows. A method is "
        "tuned only where its name says so, though the boosted trees stop early and our two classifiers "
        "validate themselves."
    )
    return [parts[0], *cautions(frame), protocol, *parts[1:]]


def cautions(frame: pd.DataFrame) -> list[Part]:
    frame = frame[frame.study == "field"]
    if not frame.model.isin(["adaptive", "ensemble"]).any():
        return []
    return [
        "The two classifiers of the qgb project, the ensemble and the adaptive one, were developed on these "
        "tables. "
        "Expect them to rank somewhat lower on others."
    ]
