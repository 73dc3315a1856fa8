"""What the library has to say while it works. A command prints it; in Python it is logged or warned of."""

import logging
import warnings

from qgb._core.errors import QGBWarning

LOGGER = logging.getLogger("experiments")
TERMINAL = "terminal"  # The name of the commands' handler.


def note(text: str) -> None:
    LOGGER.info(text)


def warn(text: str) -> None:
    if any(handler.name == TERMINAL for handler in LOGGER.handlers):
        LOGGER.warning(f"Warning: {text}")
    else:
        warnings.warn(text, QGBWarning, stacklevel=2)
