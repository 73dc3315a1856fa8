"""Sizes past which a table is refused, so that a run fails at once and not after exhausting memory."""

from experiments.errors import UserError

MAX_FILE_BYTES = 2**30
MAX_COLUMNS = 10_000
MAX_CLASSES = 1_000
MAX_MATRIX_BYTES = 2 * 2**30
_BYTES_PER_CELL = 8


def check_file_size(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise UserError(
            f"The file holds more than the limit of {MAX_FILE_BYTES / 2**30:g} GiB. "
            "Save a sample of its rows."
        )


def check_shape(n_rows: int, n_features: int, remedy: str = "Save fewer columns or rows.") -> None:
    if n_features > MAX_COLUMNS:
        raise UserError(
            f"The table needs {n_features:,} feature columns, and the limit is {MAX_COLUMNS:,}. {remedy}"
        )
    n_bytes = n_rows * n_features * _BYTES_PER_CELL
    if n_bytes > MAX_MATRIX_BYTES:
        raise UserError(
            f"{n_rows:,} rows of {n_features:,} feature columns need {n_bytes / 2**30:.1f} GiB of memory, "
            f"and the limit is {MAX_MATRIX_BYTES / 2**30:g} GiB. {remedy}"
        )
