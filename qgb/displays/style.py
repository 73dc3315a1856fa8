"""Colours and labels for the displays."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

_LONGEST_TEXT = 14


def class_colours(classes: Any) -> dict[Any, Any]:
    palette = plt.get_cmap("tab10" if len(classes) <= 10 else "tab20")
    return {label: palette(number % palette.N)[:3] for number, label in enumerate(classes)}


def short_text(value: Any) -> str:
    """Return the value as short text on one line, which is never read as mathematics."""
    if pd.isna(value) is True:
        return "–"
    text = f"{value:.4g}" if isinstance(value, float | np.floating) else " ".join(str(value).split())
    text = text.removesuffix(" 00:00:00")
    return (text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…").replace("$", r"\$")
