"""The chart of qgb-fit's page that says whether the probabilities can be trusted."""

import re

import pandas as pd
import pytest

from qgb.labelling.findings import Findings
from qgb.labelling.page import page


def dots(said, right):
    """Return each dot's place, in the units of the axes."""
    findings = Findings(None, "Scores:")
    findings.sureness = pd.DataFrame({"said": said, "right": right})
    found = re.findall(r'<circle cx="([\d.]+)" cy="([\d.]+)"', page("Title", [], findings))
    return [((float(x) - 60) / 240, (250 - float(y)) / 240) for x, y in found]


def test_a_dot_sets_what_was_said_against_the_share_that_was_right():
    said = [0.9] * 20 + [0.5] * 20 + [0.7] * 20
    right = [row < n_right for n_right in (10, 10, 15) for row in range(20)]
    assert dots(said, right) == [pytest.approx(each) for each in [(0.5, 0.5), (0.7, 0.75), (0.9, 0.5)]]


def test_equal_probabilities_share_a_dot():
    assert dots([1.0] * 100, [True] * 80 + [False] * 20) == [pytest.approx((1, 0.8))]


def test_too_few_rows_give_no_chart():
    assert dots([0.9] * 59, [True] * 59) == []
