"""Sizes past which a table is refused, so that a run fails at once and not after exhausting memory."""

from qgb._core.errors import UserError

MAX_FILE_BYTES = 2**29
MAX_COLUMNS = 10_000
MAX_CLASSES = 1_000
MAX_ENTRIES = 2**27
MAX_MAGNITUDE = 1e100  # Beyond it, the sums of squares that standardising needs could overflow.
THREADS = 2
_ENTRIES_PER_GIB = 2**30 // 8


def check_file_size(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise UserError(
            f"The file holds more than the limit of {MAX_FILE_BYTES / 2**20:g} MiB, unpacked. "
            "Save a sample of its rows. qgb-predict takes a plain CSV or Parquet file of any size."
        )


def check_shape(n_rows: int, n_features: int, remedy: str = "Save fewer columns or rows.") -> None:
    if n_features > MAX_COLUMNS:
        raise UserError(
            f"The table needs {n_features:,} feature columns, and the limit is {MAX_COLUMNS:,}. {remedy}"
        )
    if n_rows * n_features > MAX_ENTRIES:
        needed, allowed = n_rows * n_features / _ENTRIES_PER_GIB, MAX_ENTRIES / _ENTRIES_PER_GIB
        raise UserError(
            f"{n_rows:,} rows of {n_features:,} feature columns need {needed:.2f} GiB of memory, "
            f"and the limit is {allowed:g} GiB. {remedy}"
        )
