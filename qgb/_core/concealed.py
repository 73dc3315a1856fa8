"""Categories that may be people's names or IDs, as a model file holds them: by their hashes."""

import hashlib

_PREFIX = "\0#"  # No text in a table starts so.
_MOST_PLAIN_CATEGORIES = 20
_FEWEST_ROWS_EACH = 3


def may_identify(n_categories: int, n_rows: int) -> bool:
    """Say whether a column has so many categories that one may stand for a single person."""
    return n_categories > min(_MOST_PLAIN_CATEGORIES, n_rows / _FEWEST_ROWS_EACH)


def concealed(category: str) -> str:
    """Return what a new row's category can be matched with, but which does not spell it."""
    if is_concealed(category):
        return category
    return _PREFIX + hashlib.sha256(category.encode(errors="surrogatepass")).hexdigest()[:20]


def is_concealed(category: str) -> bool:
    return category.startswith(_PREFIX)
