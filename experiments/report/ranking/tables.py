"""The comparison's tables."""

import pandas as pd

from experiments.report.formats import ABSENT, amount, p_value, score
from experiments.report.ranking.board import MARK, Board
from experiments.report.runs import with_comparable_times
from experiments.report.scores import best_in_bold, failure_notes
from experiments.report.statistics import against_each, datasets_for_wilcoxon, friedman
from experiments.report.tables import Entry, Row, Table

COSTS = {"fit_seconds": "Fit (s)", "predict_seconds": "Predict (s)", "n_prototypes": "Prototypes"}
_UNRANKED = Entry(ABSENT, notes=("No mean or rank, since it lacks a dataset that others have.",))
_TOO_FEW = Entry(ABSENT, notes=("Too few datasets or methods for this test to reach significance.",))


def _notes(board: Board, method: str) -> tuple[str, ...]:
    return tuple(filter(None, board.runs.note[board.runs.method == method].unique()))


def _entry(
    board: Board, runs: pd.DataFrame | None, value: float, most_test_rows: float
) -> tuple[float, Entry]:
    if runs is None:
        return value, Entry(ABSENT, notes=("Not run.",))
    if pd.isna(value):
        lacks_metric = runs[board.question.metric].isna().any()
        reason = f"It gives no {board.question.metric}." if lacks_metric else "Not run on every split."
        return value, Entry(ABSENT, notes=failure_notes(runs) or (reason,))
    is_sampled = runs.n_test.max() < most_test_rows
    return value, Entry(score(value), notes=("Scored on a sample of the test rows.",) * int(is_sampled))


def by_dataset(board: Board, name: str, condition: str) -> Table:
    methods, is_lowest = list(board.scores), board.question.sign < 0
    slim = board.runs[
        list(dict.fromkeys(["data", "method", "status", "reason", "n_test", board.question.metric]))
    ]
    by_pair, n_test = dict(list(slim.groupby(["data", "method"]))), slim.groupby("data").n_test.max()
    rows: list[Row] = [
        [
            data,
            *best_in_bold(
                [_entry(board, by_pair.get((data, each)), line[each], n_test[data]) for each in methods],
                is_lowest,
            ),
        ]
        for data, line in board.scores.iterrows()
    ]
    means, ranks = board.means.reindex(methods), board.ranks.reindex(methods)
    mean_entries = [
        (mean, _UNRANKED if pd.isna(mean) else Entry(score(mean), notes=_notes(board, each)))
        for each, mean in means.items()
    ]
    rows.append(["Mean", *best_in_bold(mean_entries, is_lowest)])
    rows.append(
        [
            "Mean rank",
            *best_in_bold(
                [(rank, _UNRANKED if pd.isna(rank) else Entry(f"{rank:.2f}")) for rank in ranks], True
            ),
        ]
    )
    caption = (
        f"{board.question.title} ({condition.lower()}): the mean over {board.splits}. The best is in bold."
    )
    return Table(name, caption, ["Dataset", *methods], rows, summary_rows=2, slanted=len(methods) > 8)


def methods_by_rank(boards: dict[str, Board]) -> list[str]:
    every = [each for board in boards.values() for each in (*board.ranks.index, *board.scores)]
    return sorted(dict.fromkeys(every), key=lambda method: not method.endswith(MARK))


def overview(boards: dict[str, Board], name: str) -> Table:
    methods, columns, tests = methods_by_rank(boards), [], []
    for board in boards.values():
        for values, digits, is_lowest in ((board.means, 3, board.question.sign < 0), (board.ranks, 2, True)):
            entries = [
                (value, _UNRANKED if pd.isna(value) else Entry(f"{value:.{digits}f}"))
                for value in values.reindex(methods)
            ]
            columns.append(best_in_bold(entries, is_lowest))
        tests += [Entry(""), _TOO_FEW if (p := friedman(board.gains)) is None else Entry(p_value(p))]
    names = [
        Entry(
            each,
            notes=tuple(dict.fromkeys(note for board in boards.values() for note in _notes(board, each))),
        )
        for each in methods
    ]
    first = next(iter(boards.values()))
    return Table(
        name,
        f"{first.question.title} against noise: the mean over datasets, and the mean rank. Rank 1 is the "
        "best.",
        ["Method", *["mean", "rank"] * len(boards)],
        [
            *zip(names, *columns, strict=True),
            ["Datasets", *(entry for board in boards.values() for entry in ("", str(len(board.scores))))],
            ["Friedman's p", *tests],
        ],
        groups=["", *(condition for condition in boards for _ in range(2))],
        summary_rows=2,
    )


def pairs(boards: dict[str, Board], method: str, name: str) -> Table:
    rivals = [each for each in methods_by_rank(boards) if each != method]
    columns: list[tuple[Entry, ...]] = []
    for board in boards.values():
        results = against_each(board.gains, method) if method in board.gains else pd.DataFrame()
        needed = datasets_for_wilcoxon(max(len(results), 1))
        too_few = (f"Too few datasets to reach significance: it takes {needed}.",) * (
            len(board.gains) < needed
        )
        found = {
            rival: (
                Entry(f"{row.wins:.0f} / {row.ties:.0f} / {row.losses:.0f}"),
                Entry(p_value(row.p), bool(row.outcome), too_few),
            )
            for rival, row in results.iterrows()
        }
        columns += zip(*(found.get(rival, (_UNRANKED, Entry(ABSENT))) for rival in rivals), strict=True)
    return Table(
        name,
        f"{method} against each rival: the datasets that it wins, ties and loses, and Wilcoxon's two-sided p "
        "with Holm's correction over the column. Bold is below 0.05.",
        ["Rival", *["win / tie / loss", "Holm's p"] * len(boards)],
        list(zip(rivals, *columns, strict=True)),
        groups=["", *(condition for condition in boards for _ in range(2))],
    )


def costs_of(board: Board) -> pd.DataFrame:
    """Each ranked method's median over the datasets. Times from different machines are not compared."""
    runs = board.runs[board.runs.method.isin(board.gains.columns) & board.runs.data.isin(board.scores.index)]
    runs = with_comparable_times(runs, "method")
    costs = runs.groupby(["method", "data"])[list(COSTS)].mean().groupby("method").median()
    return costs.assign(score=board.means).loc[board.ranks.index]


def costs(board: Board, name: str, condition: str) -> Table:
    untimed = Entry(ABSENT, notes=("Not compared, since the runs may come from different machines.",))
    rows: list[Row] = [
        [
            str(method),
            score(row.score),
            *(untimed if pd.isna(row[cost]) and "seconds" in cost else amount(row[cost]) for cost in COSTS),
        ]
        for method, row in costs_of(board).iterrows()
    ]
    caption = (
        f"{board.question.title} against cost ({condition.lower()}). Each cost is the median over datasets. "
        "A fit includes its tuning. Prototypes are balls, stored rows or support vectors. Cells may have "
        "run side by side."
    )
    return Table(name, caption, ["Method", board.question.title, *COSTS.values()], rows)
