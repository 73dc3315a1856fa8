"""A clean table, and ways to compare what the reader makes of it."""

import re
import shlex
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from experiments.errors import UserError

N_ROWS = 40
DAYS = [date(2023, 1, 1) + timedelta(days=11 * row) for row in range(N_ROWS)]
CLEAN = pd.DataFrame(
    {
        "length": [np.nan if row in (3, 9) else (row * 37 % 101) / 4 - 5 for row in range(N_ROWS)],
        "count": [row * 7919 % 4001 for row in range(N_ROWS)],
        "city": [("Zürich", "São Paulo", "Oslo, N")[row % 3] for row in range(N_ROWS)],
        "seen": DAYS,
        "kind": [("café", "juice", "none", "tea")[row % 4] for row in range(N_ROWS)],
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, *LINES = TEXT.splitlines(keepends=True)


def csv_of(frame=CLEAN, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def assert_same(table, expected, names=True):
    features = table.features if names else table.features.set_axis(expected.features.columns, axis=1)
    pd.testing.assert_frame_equal(features, expected.features, check_exact=True)
    assert table.labels.tolist() == expected.labels.tolist()


def warnings_of(table):
    return "\n".join(line for line in table.summary if line.startswith("Warning"))


def refusal(read, content, cause, **options):
    with pytest.raises(UserError, match=cause) as caught:
        read(content, **options)
    return str(caught.value)


def pasted(message, option, which=0):
    """The option as the reader gets it, once the suggestion has been through a shell and Hydra."""
    suggestion = re.findall(rf"'dataset\.{option}=.*?[\]\"]'(?!\S)|dataset\.{option}=\S+", message)[which]
    (override,) = OverridesParser.create().parse_overrides(shlex.split(suggestion))
    config = OmegaConf.create({option: override.value()})
    return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
