"""A file's rows, each with its prediction, probabilities and novelty."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb.labelling.labeller import Labeller
from qgb.labelling.tally import Tally
from qgb.labelling.writers import OutputColumn
from qgb.tables.matching import Block, read_like
from qgb.tables.options import Options
from qgb.tables.raw import Notes, counted, quoted_list
from qgb.tables.schema import with_dates
from qgb.tables.table import naming_the_file

_NOVEL = 0.99
_MOST_WARNINGS = 20
_HAS_TIME_ZONE = r":\d\d.*[-+]\d\d(:?\d\d)?$"  # A typed date would lose it.


@dataclass
class Predictions:
    """The running counts of labelling one file. `lines` are complete once `blocks` has ended."""

    labeller: Labeller
    notes: Notes = field(default_factory=Notes)
    tally: Tally = field(default_factory=Tally)
    n_rows: int = 0
    n_blank: int = 0
    n_novel: int = 0

    def blocks(self, path: Path, options: Options) -> Iterator[list[OutputColumn]]:
        with naming_the_file(path):
            for block in read_like(path, self.labeller.schema, options, self.notes):
                columns = self._as_read(block)
                yield columns + self._added(block, {column.name for column in columns})

    def lines(self) -> list[str]:
        warnings = list(dict.fromkeys(self.notes.warnings))
        if len(warnings) > 2 * _MOST_WARNINGS:  # Those on the whole file come last.
            warnings[_MOST_WARNINGS:-_MOST_WARNINGS] = [f"And {len(warnings) - 2 * _MOST_WARNINGS:,} more."]
        if self.n_blank:
            warnings.append(f"No prediction for {counted(self.n_blank, 'row')} with every cell blank.")
        if unknown := sorted({label for label, _ in self.tally.pairs} - set(self.labeller.classes)):
            warnings.append(f"The model has no class {quoted_list(unknown)}; such rows count as wrong.")
        lines = [*self.notes.facts, f"Rows: {self.n_rows:,}"]
        if self.n_novel:
            lines.append(
                f"Rows with novelty above {_NOVEL}: {self.n_novel:,}. Among familiar rows, expect 1 in 100."
            )
        lines = [f"  {line}" for line in (*lines, *(f"Warning: {warning}" for warning in warnings))]
        if self.tally.pairs:
            lines.append(f"Scores on the {counted(self.tally.pairs.total(), 'row')} with a label:")
            lines += self.tally.lines()
        return lines

    def _as_read(self, block: Block) -> list[OutputColumn]:
        """Return the file's own columns, each as text and, where its type is known, in that too."""
        raw, values, columns = block.raw, with_dates(block.features, self.labeller.schema.dates), []
        features = {at: values[name] for name, at in block.positions.items() if values[name].dtype != object}
        for at, column in enumerate(raw.columns):
            text, typed, cells = column.strings(), column.entries if column.is_typed else None, None
            if column.stored is not None:
                typed = column.stored
            elif at in features and not pc.match_substring_regex(text, _HAS_TIME_ZONE).true_count:
                typed = pa.array(features[at], from_pandas=True)
            if raw.sheet_rows:
                cells = [raw.sheet_rows[number - 1][raw.first_column + at] for number in raw.row_numbers]
                # The reader spells a sheet's numbers in its own way.
                pairs = zip(cells, text.to_pylist(), strict=True)
                text = pa.array(
                    [repr(cell).removesuffix(".0") if type(cell) is float else word for cell, word in pairs]
                )
            heading = (column.heading or "") if raw.has_header else column.name
            columns.append(OutputColumn(heading, column.name, text, typed, cells))
        return columns

    def _answers(self, block: Block, is_blank: np.ndarray) -> dict[str, pa.Array]:
        """Return the model's answers by the name of their column, and count them."""
        try:
            probabilities = self.labeller.probabilities(block.features)
            novelty = self.labeller.novelty(block.features)
        except ValueError as error:  # A model that a program saved may take no gaps.
            raise UserError(f"The model cannot take these rows: {error}") from error
        classes, winners = self.labeller.classes, probabilities.argmax(axis=1)
        answers = {"prediction": pa.array(classes, pa.string()).take(winners)}
        for name, of_class in zip(classes, probabilities.T, strict=True):
            answers[f"probability_{name}"] = pa.array(of_class)
        if novelty is not None:
            answers["novelty"] = pa.array(novelty)
            self.n_novel += int((novelty[~is_blank] > _NOVEL).sum())
        if block.labels is not None:
            self.tally.add(block.labels, classes[winners])
        self.n_rows, self.n_blank = self.n_rows + len(winners), self.n_blank + int(is_blank.sum())
        return answers

    def _added(self, block: Block, taken: set[str]) -> list[OutputColumn]:
        """Return the answers as columns, under names that are not `taken`. A blank row gets none."""
        is_blank = block.raw.blank_rows()
        answers, columns = self._answers(block, is_blank), []
        suffix, copy = "", 1
        while any(name + suffix in taken for name in answers):
            copy += 1
            suffix = f"_{copy}"
        if suffix:
            warning = f"The added columns end in {suffix}, since the file has one of their names."
            self.notes.warn(warning)
        for name, values in answers.items():
            values = pc.if_else(pa.array(is_blank), None, values) if is_blank.any() else values
            text, typed = values, None
            if name != "prediction":  # Eight digits are all that the models' single precision gives.
                text, typed = values.cast(pa.float32()).cast(pa.string()), values
            columns.append(OutputColumn(name + suffix, name + suffix, text.fill_null(""), typed))
        return columns
