"""The reader's entry point."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.assembly import assemble
from qgb.tables.columns import NoSuchColumnError
from qgb.tables.dependence import group_names, read_groups, read_times, read_unused
from qgb.tables.formats import read_blocks
from qgb.tables.matching import read_like
from qgb.tables.options import LAST_UNLESS_DECLARED, ColumnKey, Options, parse_options
from qgb.tables.raw import Notes, RawTable, counted, quoted, quoted_list
from qgb.tables.review import refuse_doubts
from qgb.tables.schema import Schema


@dataclass(frozen=True)
class UserTable:
    """What `read_table` returns: the rows, and an account of how they were read."""

    features: pd.DataFrame  # Unique names. Finite float64, or objects that are str; NaN for missing.
    labels: np.ndarray  # Strings. A training file has at least two classes, each of at least two rows.
    summary: list[str]  # How the file was read, then every warning.
    schema: Schema = field(default_factory=lambda: Schema([], [], []))
    row_numbers: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # Of each row in the file.
    row_word: str = "row"
    groups: np.ndarray | None = None  # With `group=`: each row's, numbered from 0.
    times: np.ndarray | None = None  # With `time=`: each row's. A date counts days since 1970.
    # The columns that were left out, IDs too. They are as in `features`, with dates as such.
    dropped: dict[str, pd.Series] = field(default_factory=dict)
    # With `group=`, if the file has that column: each row's, as written.
    group_names: pd.Series | None = None


def read_table(
    path: str | os.PathLike[str],
    target: ColumnKey | None = LAST_UNLESS_DECLARED,
    drop: ColumnKey | Iterable[ColumnKey] | None = (),
    **overrides: object,
) -> UserTable:
    """Read a table of any format in docs/your-data.md, or raise a `UserError` that names the remedy.

    Parameters
    ----------
    path : str or path
    target : str or int, optional
        The column of classes, by name or position. By default the one that the file declares, or the last.
    drop : str, int or a list of them, optional
        Columns to leave out.
    **overrides
        How the file was saved, such as ``delimiter="semicolon"``. configs/dataset/file.yaml lists them.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from qgb.tables import read_table
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plants.csv")
    ...     _ = path.write_text("height;kind\\n1,5;fern\\n2,5;fern\\n30,1;oak\\n25,0;oak\\n")
    ...     table = read_table(path)
    >>> table.features.height.tolist(), table.labels.tolist()
    ([1.5, 2.5, 30.1, 25.0], ['fern', 'fern', 'oak', 'oak'])
    """
    options = parse_options({"target": target, "drop": drop, **overrides})
    return read_training_file(Path(path).expanduser(), options)


def read_training_file(path: Path, options: Options, one_hot: bool = True) -> UserTable:
    """Read a file to learn from. With `one_hot`, each category counts as a column against the limits."""
    notes = Notes()
    blocks = list(read_blocks(path, options, notes))
    if not blocks:
        raise UserError("The file has no rows.")
    raw = RawTable.joined(blocks)
    try:
        features, labels, schema = assemble(raw, options, notes, one_hot)
        groups, times = read_groups(raw, options, notes), read_times(raw, options, notes)
        refuse_doubts(options, notes)
    except UserError as error:
        hint = notes.about_the_encoding() if isinstance(error, NoSuchColumnError) else ""
        raise UserError(f"{error}{hint}{notes.other_sheets}") from None
    return UserTable(
        features,
        labels,
        notes.lines(),
        schema,
        raw.row_numbers,
        raw.row_word,
        groups,
        times,
        read_unused(raw, options, notes),
        None if options.group is None else group_names(raw, options),
    )


def read_test_file(path: Path, training: UserTable, options: Options) -> UserTable:
    """Return a test file's labelled rows. Of the training file's options, those on how it was saved hold."""
    notes, schema, frames, labels, groups, numbers = Notes(), training.schema, [], [], [], []
    options = replace(options, target=None, missing=(), member=options.test_member, skip_rows=None)
    try:
        for block in read_like(path, schema, options, notes):
            if block.labels is None:
                target = quoted(str(schema.target))
                raise UserError(f"A test file needs the target, {target}, and this one lacks it.")
            frames.append(block.features[pd.notna(block.labels)])
            labels.append(block.labels)
            numbers.append(block.raw.row_numbers[pd.notna(block.labels)])
            if (
                training.group_names is not None
                and (at := block.places.get(training.group_names.name)) is not None
            ):
                groups.append(group_names(block.raw, replace(options, group=at))[pd.notna(block.labels)])
            limits.check_shape(sum(map(len, labels)), len(schema.fields))
    except UserError as error:
        raise UserError(str(error).replace("dataset.member", "dataset.test_member")) from None
    every = np.concatenate(labels)
    known = every[pd.notna(every)].astype(str)
    unseen = sorted(set(known.tolist()) - set(schema.classes))
    if not np.isin(known, schema.classes).any():
        raise UserError(
            f"No row has a class of the training file, such as {quoted_list(schema.classes, 3)}. "
            f"The labels here are {quoted_list(unseen) or 'all missing'}."
        )
    notes.facts.append(f"Rows: {len(known):,}")
    if len(known) < len(every):
        notes.warn(f"Left out {counted(len(every) - len(known), 'row')} with no label.")
    if unseen:
        notes.warn(f"No training row has the class {quoted_list(unseen)}, so it is never predicted.")
    names = pd.concat(groups, ignore_index=True) if groups else None
    features = pd.concat(frames, ignore_index=True)
    return UserTable(features, known, notes.lines(), schema, np.concatenate(numbers), group_names=names)


@contextmanager
def naming_the_file(path: Path) -> Iterator[None]:
    """Put the path before the message of any error, since a command may read several files."""
    try:
        yield
    except UserError as error:
        raise UserError(f"{path}: {error}") from error
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. Check the path.") from error
