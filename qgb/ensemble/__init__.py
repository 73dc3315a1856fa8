"""Our classifier for real tables. Read its modules in this order:

columns         a table's text, dates and gaps as numbers
weights         which rows are trained on, and what each counts for
embedding       how a row becomes a point in 32 dimensions
member          how one member's balls vote at that point
trainer         the loss, and one step of training
early_stopping  training all members, and when to stop
classifier      the estimator, which joins these to label_doubts, summary, novelty and explanation

`arrays` names the arrays of the inner loops, which are in `forward` and `backward`.
"""

from qgb.ensemble.classifier import EnsembleQGBClassifier

__all__ = ["EnsembleQGBClassifier"]
