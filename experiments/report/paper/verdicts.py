"""The verdicts in words: a line for each claim, and the page of their evidence."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

from experiments.escaping import markdown_text
from experiments.report.formats import counted, listing
from experiments.report.paper.claims import CLAIMS
from experiments.report.paper.claims.claim import COMPETITIVE, EFFECT, NEAR, Condition, Outcome, outcome_of
from experiments.report.paper.claims.judgement import DECISIVE, MOST, ByMetric, Judgement, judge_all
from experiments.report.paper.claims.scoresheet import Multiverse
from experiments.report.parts import Part
from experiments.report.runs import REAL, Runs, absent_unless
from experiments.report.style import METRICS
from experiments.report.tables import Entry, Table

_WORDS = {
    "reproduced": f"The claim holds in at least {MOST:.0%} of the combinations.",
    "contradicted": f"It fails in at least {MOST:.0%} of them; or it fails in some, and holds in none.",
    "depends": (
        f"Neither, and a choice moves the share in which it holds by {DECISIVE * 100:.0f} points or more, "
        f"and the effect by {EFFECT} or more. The verdict names the choice that moves the effect most."
    ),
    "inconclusive": "None of these: our data cannot tell the claim from its opposite, or the seed decides.",
}
_TALLIED = {"depends": "depending on a choice that it leaves open"}
_ANSWERS = {Outcome.HOLDS: "yes", Outcome.UNCLEAR: "unclear", Outcome.FAILS: "no"}
_NOISES = {
    "gaussian": "noisy training rows",
    "gaussian_test": "noisy test rows too",
    "gaussian_rows": "some rows noisy",
}


@dataclass(frozen=True)
class Verdicts:
    multiverse: Multiverse
    judgements: list[Judgement]

    @classmethod
    def of(cls, runs: Runs) -> Self:
        """Absent unless the method has a score on each of the paper's real datasets."""
        absent_unless(set(runs.finished(data=REAL, model="qgb", noise="none").data) == set(REAL))
        multiverse = Multiverse(runs)
        return cls(multiverse, judge_all(CLAIMS, runs, multiverse))

    def on(self, topic: str) -> Judgement:
        found = [each for each in self.judgements if each.claim.topic == topic]
        absent_unless(found)
        return found[0]

    @property
    def tally(self) -> str:
        counts = Counter(each.word for each in self.judgements)
        words = listing(f"{counts[word]} {_TALLIED.get(word, word)}" for word in _WORDS if counts[word])
        return f"Of {counted(len(self.judgements), 'claim')} in the paper, we find {words}."

    @property
    def caution(self) -> list[Part]:
        if self.multiverse.is_whole:
            return []
        return [
            "**These verdicts are provisional.** They rest on one draw of the classifier's seed, one k and "
            "one kind of noise. `make multiverse` tries the others."
        ]


def level_name(choice: str, value: Any) -> str:
    if choice in ("metric", "noise"):
        return _NOISES.get(value) or METRICS[value].replace("Accuracy", "accuracy").replace("Macro", "macro")
    return f"k = {value}" if choice == "k" else f"slope {value}"


def _answer(found: list[ByMetric], if_none: str) -> str:
    """One word for several trials."""
    answers = {_ANSWERS[outcome_of(conditions)] for trial in found for conditions in trial.values()}
    if len(answers) < 2:
        return answers.pop() if answers else if_none
    return "in part" if "yes" in answers else "no"


def evidence(judgement: Judgement) -> str:
    """The effect that decided the verdict: its mean, or its means at the two ends of the deciding choice."""
    condition = judgement.universes[0][1][judgement.deciding_condition]
    if judgement.word != "depends":
        return f"{condition.what}: {condition.spell(judgement.table[judgement.deciding_condition].mean())}"
    choice = judgement.deciding_choices[0]
    shares, means = judgement.shares_by(choice), judgement.effects_by(choice)
    ends = (
        f"{condition.spell(means[end])} ({level_name(choice, end)})"
        for end in (shares.idxmax(), shares.idxmin())
    )
    return f"{condition.what}: {', '.join(ends)}"


def _elsewhere(judgement: Judgement) -> str:
    """The answer, and the first trial in which the effect that `evidence` shows fails in both metrics."""
    answer = _answer(list(judgement.elsewhere.values()), "–")
    for place in (each for each in judgement.claim.elsewhere if each.words in judgement.elsewhere):
        found = [each[judgement.deciding_condition] for each in judgement.elsewhere[place.words].values()]
        if all(condition.outcome is Outcome.FAILS for condition in found):
            return f"{answer}: {found[0].spell(found[0].effect.mean)} {place.briefly}"
    return answer


def table(verdicts: Verdicts) -> Table:
    rows = [
        [
            Entry(each.claim.statement),
            Entry(_answer([each.in_paper], "–")),
            Entry(each.verdict, bold=True),
            Entry(evidence(each)),
            Entry(_elsewhere(each)),
        ]
        for each in verdicts.judgements
    ]
    header = ["Claim", "In its tables?", "Do we get it?", "Our evidence", "Elsewhere?"]
    return Table(
        "claims",
        "The claims, in our words. Only the bold answer is counted. “Elsewhere” goes beyond the paper's "
        "experiments, and gives the same figure where it fails.",
        header,
        rows,
        text_columns=5,
    )


def page(verdicts: Verdicts) -> list[Part]:
    parts: list[Part] = [
        "# The verdicts and their evidence",
        verdicts.tally,
        *verdicts.caution,
        "## How a claim is judged",
        "Each claim gets three questions, and one rule answers them all.",
        "1. **Do the paper's own numbers show it?** The rule is applied to its printed tables.\n"
        "2. **Do we get it too?** The rule is applied to our runs on the paper's eight real datasets, "
        "under every combination of what the paper leaves open. Only this answer is counted.\n3. **Does it "
        "carry over?** The rule is applied with tuned rivals, stronger noise or other tables.",
        "A rule sets a bound on a mean over the datasets. It *holds* if the mean keeps that bound. It "
        "*fails* if even the mean's 95% interval, given in brackets, misses the bound. Otherwise it is "
        "*unclear*. The second answer is then one of four words:",
        "\n".join(f"- **{word.capitalize()}.** {meaning}" for word, meaning in _WORDS.items()),
        f"A gain must reach {EFFECT}. If the paper's own numbers show it, ours must be at least half as "
        "large, and neither need be significant, since on eight datasets few are. Any other gain must have "
        f"an interval above zero. Within {COMPETITIVE} of the best is competitive, and scores within {NEAR} "
        "agree. These margins are ours, and were set with earlier results in view, so read the evidence "
        "too. Macro-F1, which weighs all classes alike, is shown wherever it would answer otherwise than "
        "accuracy.",
    ]
    for judgement in verdicts.judgements:
        parts += _section(judgement)
    judged = [each.claim for each in verdicts.judgements]
    if untested := [claim.topic for claim in CLAIMS if claim not in judged]:
        parts += ["## No verdict", f"For lack of records: {listing(untested)}."]
    return parts


def _section(judgement: Judgement) -> list[Part]:
    claim, (_, own_reading) = judgement.claim, judgement.universes[0]
    ours = [_shares(judgement)] if len(judgement.table) > 1 else []
    for at, condition in enumerate(own_reading):
        low, high = (condition.spell(end) for end in judgement.table[at].agg(["min", "max"]))
        spread = f" Over the combinations it runs from {low} to {high}." * (low != high)
        ours.append(
            f"{condition.what}: {condition} at our own reading.{spread} It must be {condition.bound}."
        )
    elsewhere = [f"{words}: {_trial(found)}" for words, found in judgement.elsewhere.items()]
    lines = [
        "1. **In the paper's numbers:** "
        f"{markdown_text(_trial(judgement.in_paper)) or 'it prints none for this.'}",
        f"2. **In ours:** {judgement.verdict}.",
        *(f"   - {markdown_text(line)}" for line in ours),
        f"3. **Elsewhere:** {_answer(list(judgement.elsewhere.values()), 'not tried')}.",
        *(f"   - {markdown_text(line)}" for line in elsewhere),
    ]
    heading = f"## {claim.topic}: {judgement.verdict}"
    return [
        heading,
        f"*{markdown_text(claim.statement)}* {markdown_text(claim.note)}".strip(),
        "\n".join(lines),
    ]


def _shares(judgement: Judgement) -> str:
    holds, fails = judgement.share(), judgement.share(Outcome.FAILS)
    text = f"It holds in {holds:.0%} of {len(judgement.table)} combinations, and fails in {fails:.0%}."
    for choice in judgement.deciding_choices:
        shares = (
            f"{share:.0%} with {level_name(choice, value)}"
            for value, share in judgement.shares_by(choice).items()
        )
        text += f" It holds in {listing(shares)}."
    return text


def _trial(found: ByMetric) -> str:
    def told(conditions: list[Condition]) -> str:
        effects = " ".join(f"{condition.what}: {condition}." for condition in conditions)
        return f"{_ANSWERS[outcome_of(conditions)]}. {effects}"

    if not found:
        return ""
    accuracy, macro_f1 = found["accuracy"], found.get("macro_f1")
    differs = macro_f1 and outcome_of(macro_f1) is not outcome_of(accuracy)
    return told(accuracy) + (f" By macro-F1, {told(macro_f1)}" if macro_f1 and differs else "")
