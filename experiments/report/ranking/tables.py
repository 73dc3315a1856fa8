"""The comparison's tables."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import pandas as pd

from experiments.report.formats import ABSENT, amount, number, p_value, score
from experiments.report.parts import Entry, Row, Table
from experiments.report.ranking.board import Board
from experiments.report.runs import with_comparable_times
from experiments.report.scores import best_in_bold, failure_notes
from experiments.report.statistics import against_each, datasets_for_wilcoxon, friedman
from experiments.report.style import MARK

COSTS = {"fit_seconds": "Fit (s)", "predict_seconds": "Predict (s)", "n_prototypes": "Prototypes"}
_UNRANKED = Entry(ABSENT, notes=("No mean or rank, since it lacks a dataset that others have.",))
_NOT_IN_ALL = Entry(
    ABSENT, notes=("Not ranked here: every column ranks the same methods, and one column lacks this one.",)
)
_MOST_APART = 8
_TOO_FEW = Entry(ABSENT, notes=("Too few datasets or methods for this test to reach significance.",))
Lines = dict[str, list[str]]  # The methods of each line of a table, by the line's name.


def _notes(board: Board, method: str) -> tuple[str, ...]:
    return tuple(filter(None, board.runs.note[board.runs.method == method].unique()))


def _paired(methods: list[str], table: Callable[[Lines], Table]) -> Table:
    """Return the table in which, among many methods, a tuned one shares a line with its defaults."""
    lines = {}
    for method in methods:
        default = method.removesuffix(", tuned")
        pair = [default, f"{default}, tuned"]
        if len(methods) > _MOST_APART and set(pair) <= set(methods):
            lines[f"{default}, default / tuned"] = pair
        else:
            lines[method] = [method]
    return replace(
        table(lines),
        unpaired=table({each: [each] for each in methods}) if len(lines) < len(methods) else None,
    )


def _joined(lines: Lines, entries: Mapping[str, Entry]) -> list[Entry]:
    """Join the methods' entries into one for each line."""
    joined = []
    for methods in lines.values():
        parts = [entries[method] for method in methods]
        texts = [part.text for part in parts]
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        text = texts[0] if not texts[1:] or set(texts) == {ABSENT} else " / ".join(texts)
        joined.append(Entry(text, any(part.bold for part in parts), notes))
    return joined


def _bold_is(lines: Lines) -> str:
    if any(len(methods) > 1 for methods in lines.values()):
        return "The best is in bold, with the other figure of its pair."
    return "The best is in bold."


def _unranked(board: Board, method: str) -> Entry:
    runs = board.runs[board.runs.method == method]
    if runs.ok.any() and runs[board.question.metric].isna().all():
        return Entry(ABSENT, notes=(f"It gives no {board.question.in_prose}.",))
    return _UNRANKED


def _means_and_ranks(board: Board, methods: list[str]) -> list[dict[str, Entry]]:
    columns = []
    means = board.means, board.question.decimals, board.question.sign < 0
    for values, digits, is_lowest in (means, (board.ranks, 2, True)):
        entries = [
            (value, _unranked(board, str(method)) if pd.isna(value) else Entry(score(value, digits)))
            for method, value in values.reindex(methods).items()
        ]
        columns.append(dict(zip(methods, best_in_bold(entries, is_lowest, max(digits, 3)), strict=True)))
    return columns


def _entry(board: Board, runs: pd.DataFrame | None, value: float, most_test_rows: float) -> Entry:
    if runs is None:
        return Entry(ABSENT, notes=("Not run.",))
    if pd.isna(value):
        lacks_metric = runs[board.question.metric].isna().any()
        reason = f"It gives no {board.question.metric}." if lacks_metric else "Not run on every split."
        return Entry(ABSENT, notes=failure_notes(runs) or (reason,))
    notes = ("Scored on a sample of the test rows.",) if runs.n_test.max() < most_test_rows else ()
    return Entry(board.question.text(value), notes=notes)


def by_dataset(board: Board, name: str, condition: str) -> Table:
    methods, is_lowest = list(board.scores), board.question.sign < 0
    slim = board.runs[list({"data", "method", "status", "reason", "n_test", board.question.metric})]
    by_pair, n_test = dict(list(slim.groupby(["data", "method"]))), slim.groupby("data").n_test.max()
    by_line = {}
    for data, scores in board.scores.iterrows():
        entries = [_entry(board, by_pair.get((data, each)), scores[each], n_test[data]) for each in methods]
        entries = best_in_bold(list(zip(scores, entries, strict=True)), is_lowest, board.question.decimals)
        by_line[data] = dict(zip(methods, entries, strict=True))
    means, ranks = _means_and_ranks(board, methods)
    means = {each: replace(mean, notes=mean.notes or _notes(board, each)) for each, mean in means.items()}

    def table(lines: Lines) -> Table:
        rows = [
            [title, *_joined(lines, each)]
            for title, each in (*by_line.items(), ("Mean", means), ("Mean rank", ranks))
        ]
        caption = (
            f"{board.question.title} ({condition.lower()}): the mean over {board.splits}. {_bold_is(lines)}"
        )
        return Table(
            name, caption, ["Dataset", *lines], rows, summary_rows=2, slanted=len(methods) > _MOST_APART
        )

    return _paired(methods, table)


def methods_by_rank(boards: dict[str, Board]) -> list[str]:
    every = [each for board in boards.values() for each in (*board.ranks.index, *board.scores)]
    return sorted(dict.fromkeys(every), key=lambda method: not method.endswith(MARK))


def overview(boards: dict[str, Board], name: str, title: str = "") -> Table:
    """Tabulate each method's mean and rank on each board. With no `title`, the boards are noises."""
    methods, columns, tests = methods_by_rank(boards), [], []
    on_all = set.intersection(*(set(board.gains) for board in boards.values()))
    for board in boards.values():
        (means, _), (_, ranks) = (_means_and_ranks(each, methods) for each in (board, board.among(on_all)))
        unranked = {
            each: _NOT_IN_ALL if each in board.gains else means[each]
            for each in methods
            if each not in on_all
        }
        columns += [means, ranks | unranked]
        p = friedman(board.among(on_all).gains)
        tests += [Entry(""), _TOO_FEW if p is None else Entry(p_value(p))]
    notes = {each: [note for board in boards.values() for note in _notes(board, each)] for each in methods}
    title = title or f"{next(iter(boards.values())).question.title} against noise"
    caption = f"{title}: the mean over datasets, and the mean rank, which is better if lower."
    counts = [entry for board in boards.values() for entry in ("", str(len(board.scores)))]
    header = ["Method", *["mean", "rank"] * len(boards)]

    def table(lines: Lines) -> Table:
        names = [
            Entry(line, notes=tuple(dict.fromkeys(note for each in lines[line] for note in notes[each])))
            for line in lines
        ]
        rows: list[Row] = [*zip(names, *(_joined(lines, column) for column in columns), strict=True)]
        rows += [["Datasets", *counts], ["Friedman's p", *tests]]
        return Table(name, f"{caption} {_bold_is(lines)}", header, rows, _over_pairs(boards), summary_rows=2)

    return _paired(methods, table)


def _over_pairs(boards: dict[str, Board]) -> list[str]:
    """Return the groups of a table in which each board has two columns."""
    return ["", *(name for name in boards for _ in range(2))]


def pairs(boards: dict[str, Board], method: str, name: str) -> Table:
    """Tabulate one method's wins, ties and losses against each of the others."""
    rows: dict[str, list[str | Entry]] = {each: [each] for each in methods_by_rank(boards) if each != method}
    for board in boards.values():
        results = against_each(board.gains, method) if method in board.gains else pd.DataFrame()
        needed = datasets_for_wilcoxon(max(len(results), 1))
        too_few = f"Too few datasets to reach significance: it takes {needed}."
        for rival, row in rows.items():
            if rival in results.index:
                wins, ties, losses, p, outcome = results.loc[rival]
                test = Entry(p_value(p), bool(outcome), (too_few,) if len(board.gains) < needed else ())
                counts = {"ties": amount(ties), "losses": amount(losses)}
                row += [number(f"{wins:.0f} / {ties:.0f} / {losses:.0f}", wins, counts), test]
            else:
                row += [_UNRANKED, ABSENT]
    caption = (
        f"{method} against each rival: the datasets that it wins, ties and loses, and Wilcoxon's two-sided p "
        "with Holm's correction over the column. Bold is below 0.05."
    )
    header = ["Rival", *["win / tie / loss", "Holm's p"] * len(boards)]
    return Table(name, caption, header, list(rows.values()), _over_pairs(boards))


def costs_of(board: Board) -> pd.DataFrame:
    """Return each ranked method's median costs over the datasets. Only one machine's times count."""
    runs = board.runs[board.runs.method.isin(board.gains.columns) & board.runs.data.isin(board.scores.index)]
    runs = with_comparable_times(runs, "method")
    costs = runs.groupby(["method", "data"])[list(COSTS)].mean().groupby("method").median()
    return costs.assign(score=board.means).loc[board.ranks.index]


def costs(board: Board, name: str, condition: str) -> Table:
    untimed = Entry(ABSENT, notes=("Not compared, since the runs may come from different machines.",))
    rows: list[Row] = []
    for method, row in costs_of(board).iterrows():
        cells = [untimed if pd.isna(row[cost]) and "seconds" in cost else amount(row[cost]) for cost in COSTS]
        rows.append([str(method), board.question.text(row.score), *cells])
    caption = (
        f"{board.question.title} against cost ({condition.lower()}). Each cost is the median over datasets; "
        "a time, over those that ran on one machine. A fit includes its tuning. Prototypes are balls, stored "
        "rows or support vectors. Cells may have run side by side."
    )
    return Table(name, caption, ["Method", board.question.title, *COSTS.values()], rows)
