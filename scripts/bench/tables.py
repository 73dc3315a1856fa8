"""Markdown tables, and ratios judged against their targets."""

from collections.abc import Iterable, Sequence

from scripts.bench.measure import Timing


def table(header: str, rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table. `header` is its first line, as in "Model | Fit"."""
    names = header.split(" | ")
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [names, ["---"] * len(names), *rows])


def section(title: str, *blocks: str) -> str:
    return "\n".join(f"{block.rstrip()}\n" for block in (f"## {title}", *blocks))


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size * 0.9995:
            return f"{float(f'{seconds / size:.3g}'):g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def accuracy(timing: Timing) -> str:
    return "" if timing.accuracy is None else f"{timing.accuracy:.5f}"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def judged(what: str, value: float, limit: float, at_least: bool = False) -> list[str]:
    """Return a row of `target_table`."""
    if at_least:
        return [what, f"{value:.3g}", f"≥ {limit:g}", verdict(value >= limit)]
    return [what, f"{value:.3g}", f"≤ {limit:g}", verdict(value <= limit)]


def target_table(*rows: list[str]) -> str:
    return table("What | Measured | Target | Verdict", rows)


def compared(
    what: str,
    ours: Timing,
    against: str,
    theirs: Timing,
    limit: float | None,
    aim: float | None = None,
    must_match_accuracy: bool = False,
) -> list[str]:
    """Return a row of `comparison_table`. Our time over theirs should be at most `limit`, if there is one."""
    ratio = ours.seconds / theirs.seconds
    row = [what, duration(ours.seconds), accuracy(ours), against, duration(theirs.seconds), accuracy(theirs)]
    if limit is None:
        return [*row, f"{ratio:.3g}", "none", ""]
    target, outcome = f"≤ {limit:g}", verdict(ratio <= limit)
    if aim is not None:
        target += f", aim {aim:g}"
        if ratio <= limit:
            outcome += ", aim met" if ratio <= aim else ", aim missed"
    if must_match_accuracy:
        target += ", no less accurate"
        if ratio <= limit and (ours.accuracy or 0) < (theirs.accuracy or 0):
            outcome = "**missed** on accuracy"
    return [*row, f"{ratio:.3g}", target, outcome]


def comparison_table(*rows: list[str]) -> str:
    header = "What | Time | Accuracy | Against | Its time | Its accuracy | Ratio | Target | Verdict"
    return table(header, rows)
