"""Markdown tables, and ratios judged against their targets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

TARGETS = ["What", "Measured", "Target", "Verdict"]  # Over the rows that `judged` makes.


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [header, ["---"] * len(header), *rows])


def section(title: str, *blocks: str) -> str:
    return "\n".join(f"{block.rstrip()}\n" for block in (f"## {title}", *blocks))


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size * 0.9995:
            return f"{float(f'{seconds / size:.3g}'):g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


@dataclass(frozen=True)
class Comparison:
    """Our time over a reference's, which should be at most `limit`."""

    what: str
    seconds: float
    accuracy: float
    reference: str
    reference_seconds: float
    reference_accuracy: float | None
    limit: float | None
    aim: float | None = None
    must_match_accuracy: bool = False

    @property
    def ratio(self) -> float:
        return self.seconds / self.reference_seconds

    @property
    def target(self) -> str:
        if self.limit is None:
            return "none"
        aim = f", aim {self.aim:g}" if self.aim else ""
        return f"≤ {self.limit:g}{aim}{', no less accurate' if self.must_match_accuracy else ''}"

    @property
    def verdict(self) -> str:
        if self.limit is None:
            return ""
        if self.ratio > self.limit:
            return "**missed**"
        if self.must_match_accuracy and self.accuracy < (self.reference_accuracy or 0):
            return "**missed** on accuracy"
        if self.aim is None:
            return "met"
        return "met, aim met" if self.ratio <= self.aim else "met, aim missed"


def comparison_table(comparisons: Iterable[Comparison]) -> str:
    return table(
        ["What", "Time", "Accuracy", "Against", "Its time", "Its accuracy", "Ratio", "Target", "Verdict"],
        [
            [
                row.what,
                duration(row.seconds),
                f"{row.accuracy:.5f}",
                row.reference,
                duration(row.reference_seconds),
                "" if row.reference_accuracy is None else f"{row.reference_accuracy:.5f}",
                f"{row.ratio:.3g}",
                row.target,
                row.verdict,
            ]
            for row in comparisons
        ],
    )


def judged(what: str, value: float, limit: float, at_least: bool = False) -> list[str]:
    is_met = value >= limit if at_least else value <= limit
    return [what, f"{value:.3g}", f"{'≥' if at_least else '≤'} {limit:g}", "met" if is_met else "**missed**"]
