"""How a run compares with the paper and with another run, in a few lines for the terminal."""

from contextlib import suppress

import pandas as pd

from experiments.description import LABELS
from experiments.escaping import one_line
from experiments.report.paper.studies.against_paper import overview
from experiments.report.paper.verdicts import Verdicts
from experiments.report.runs import Absent, Runs

_WORST_SHOWN = 5


def with_paper(frame: pd.DataFrame) -> str:
    with suppress(Absent):
        table = overview(Runs(frame))
        return f"{table.caption}\n{pd.DataFrame(table.rows, columns=table.header).to_string(index=False)}"
    return "No run is comparable with the paper's tables."


def with_other_run(frame: pd.DataFrame, other: pd.DataFrame, other_name: str) -> str:
    frame, other = Runs(frame).rows, Runs(other).rows
    # Not by id, which holds a file's path from its own folder.
    both = frame.merge(other, on=[*LABELS, "fold", "draw"], suffixes=("", "_other"))
    if both.empty:
        return f"No cell is also in {other_name}."
    scored = both[(both.status == "ok") & (both.status_other == "ok")]
    changed = scored[scored.predictions != scored.predictions_other]
    lines = [
        f"Against {other_name}: of {len(scored)} cells scored in both, {len(scored) - len(changed)} have the "
        f"same predictions. {(both.status != both.status_other).sum()} cells differ in status."
    ]
    changed = changed.assign(gap=(changed.accuracy - changed.accuracy_other).abs())
    for run in changed.nlargest(_WORST_SHOWN, "gap").itertuples():
        setting = f"{run.dataset}, {run.model} {run.variant}".strip()
        lines.append(
            f"  {setting}, {run.noise_kind} {run.noise_ratio:g}, seed {run.seed}: "
            f"accuracy {run.accuracy:.4f} here, {run.accuracy_other:.4f} there"
        )
    # Verdicts are compared on the cells that both hold, or more seeds alone would change some.
    with suppress(Absent):
        here, there = (
            _verdicts(frame[frame.cell.isin(both.cell)]),
            _verdicts(other[other.cell.isin(both.cell_other)]),
        )
        for topic, verdict in here.items():
            if there.get(topic, verdict) != verdict:
                lines.append(f"  Verdict on {topic}: {verdict} here, {there[topic]} there")
    return "\n".join(map(one_line, lines))


def _verdicts(frame: pd.DataFrame) -> dict[str, str]:
    return {each.claim.topic: each.verdict for each in Verdicts.of(Runs(frame)).judgements}
