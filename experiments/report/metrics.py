"""What a further metric is called in a table."""

import re

import pandas as pd

# Of two classes, these score one.
_OF_ONE_CLASS = re.compile(
    r"(f1|fbeta|precision|recall|jaccard|average_precision)(_score)?|\w*likelihood_ratio"
)


def metric_title(name: str, runs: pd.DataFrame) -> str:
    """Return the metric's name. If it is about one class, that class on each dataset follows."""
    if not _OF_ONE_CLASS.fullmatch(name):
        return name
    classes = sorted(set(runs.metric_class[runs[name].notna()]) - {""})
    return f"{name} of {' / '.join(classes)}" if classes else name
