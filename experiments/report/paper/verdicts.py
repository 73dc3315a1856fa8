"""The verdicts in words: a line for each claim, and the page of their evidence."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

from experiments.escaping import markdown_text
from experiments.report.formats import counted, listing
from experiments.report.paper.claims import CLAIMS
from experiments.report.paper.claims.claim import Claim
from experiments.report.paper.claims.condition import (
    COMPETITIVE,
    EFFECT,
    NEAR,
    Condition,
    Outcome,
    outcome_of,
)
from experiments.report.paper.claims.judgement import DECISIVE, MOST, STEADY, ByMetric, Judgement, judge_all
from experiments.report.paper.claims.universes import FRESH_SEEDS, N_DRAWS
from experiments.report.parts import Entry, Part, Row, Table, anchor_of
from experiments.report.runs import Runs, absent_unless, where_present

_WORDS = {
    "reproduced": f"The claim holds in at least {MOST:.0%} of the combinations.",
    "contradicted": f"It fails in at least {MOST:.0%} of them.",
    "depends": (
        f"Neither, and a choice moves the share in which it holds by {DECISIVE * 100:.0f} points or more, "
        f"and the effect by {100 * EFFECT} points or more. The verdict names the one that moves the effect "
        "most."
    ),
    "inconclusive": "None of these. The effect lies so near its bound that luck or a small choice tips it.",
}
_TALLIED = {"depends": "depending on a choice that we cannot settle"}
_LEVELS = {
    "accuracy": "accuracy",
    "macro_f1": "macro-F1",
    "gaussian": "noisy training rows",
    "gaussian_test": "noisy test rows too",
    "gaussian_rows": "some rows noisy",
    "knn15": "15-NN as “GLVQ”",
    "glvq": "our GLVQ",
    "lda": "LDA as written",
    "pca": "PCA first",
}
_NOT_JUDGED = "not judged"


@dataclass(frozen=True)
class Verdicts:
    """The judgement on each claim, with the runs that they rest on."""

    runs: Runs
    judgements: list[Judgement]  # Of the claims that the runs can judge.

    @classmethod
    def of(cls, runs: Runs) -> Self:
        """Judge every claim. It is Absent if none can be."""
        judgements = judge_all(CLAIMS, runs)
        absent_unless(judgements)
        return cls(runs, judgements)

    def on(self, topic: str) -> Judgement:
        found = [each for each in self.judgements if each.claim.topic == topic]
        absent_unless(found)
        return found[0]

    @property
    def each_claim(self) -> list[tuple[Claim, Judgement | None]]:
        judged = {each.claim.topic: each for each in self.judgements}
        return [(claim, judged.get(claim.topic)) for claim in CLAIMS]

    @property
    def has_multiverse(self) -> bool:
        return any(len(each.multiverse.choices["k"]) > 1 and each.claim.choices for each in self.judgements)

    @property
    def tally(self) -> str:
        counts = Counter(each.word for each in self.judgements)
        words = listing(f"{counts[word]} {_TALLIED.get(word, word)}" for word in _WORDS if counts[word])
        which = "" if len(self.judgements) == len(CLAIMS) else " that these runs can judge"
        return f"Of {counted(len(self.judgements), 'claim')} in the paper{which}, we find {words}."

    @property
    def caution(self) -> list[Part]:
        if not any(each.multiverse.is_provisional for each in self.judgements):
            return []
        return [
            "**The verdicts marked provisional rest on too few splits or draws,** and may change. "
            f"`make multiverse` judges them on {len(FRESH_SEEDS)} fresh splits or {N_DRAWS} draws, with "
            "every k and kind of noise."
        ]


def level_name(choice: str, value: Any) -> str:
    return f"k = {value}" if choice == "k" else _LEVELS[value]


def marked_verdict(judgement: Judgement) -> str:
    if judgement.multiverse.is_provisional:
        return f"{judgement.verdict} (provisional)"
    return f"{judgement.verdict} (unsteady)" if judgement.is_unsteady else judgement.verdict


def link_to(judgement: Judgement) -> str:
    """Return the link to a claim's evidence."""
    return f"verdicts.md#{anchor_of(f'{judgement.claim.topic}: {marked_verdict(judgement)}')}"


def _answer(found: ByMetric) -> str:
    """Return one word for both metrics."""
    outcomes = {outcome_of(conditions) for conditions in found.values()}
    if len(outcomes) == 1:
        return outcomes.pop().value
    return "in part" if Outcome.HOLDS in outcomes else "unclear"


def evidence(judgement: Judgement) -> str:
    """Return the deciding effect at our own reading, and at the other end of any choice that decides."""
    own = judgement.reading()[judgement.deciding_condition]
    text = own.phrase
    if carrier := own.effect.carrier:
        text += f", mostly from {carrier}"
    if judgement.word == "inconclusive" or (judgement.word == "contradicted" and own.is_too_small_a_gain):
        text += f"; {own.doubt}"
    if judgement.word == "depends":
        choice = judgement.deciding_choices[0]
        shares, own_level = judgement.shares_by(choice), judgement.universes[0].choices[choice]
        level = max(shares, key=lambda each: abs(shares[each] - shares[own_level]))
        other = judgement.reading(**{choice: level})[judgement.deciding_condition]
        is_alike = own.template and other.template == own.template
        size = other.unit.words(other.effect.mean) if is_alike else _lower(other.phrase)
        text += f"; with {level_name(choice, level)}, {size}"
    return text


def _lower(phrase: str) -> str:
    return phrase[0].lower() + phrase[1:]


def _elsewhere(judgement: Judgement) -> str:
    """Name the first trial in which it holds, and the first in which it fails."""
    first: dict[str, str] = {}
    for trial, found in judgement.elsewhere.items():
        if trial.rule:
            return f"{_answer(found)}: {_lower(found['accuracy'][0].phrase)}"
        first.setdefault(_answer(found), trial.briefly)
    verbs = {"yes": "holds", "no": "fails"}
    clear = [f"{verb} {first[answer]}" for answer, verb in verbs.items() if answer in first]
    return "; ".join(clear) or ("unclear" if first else "–")


def table(verdicts: Verdicts) -> Table:
    rows: list[Row] = []
    for claim, judged in verdicts.each_claim:
        statement = f"{claim.statement.removesuffix('.')} ({claim.place})"
        if judged:
            verdict = Entry(marked_verdict(judged), bold=True, link=link_to(judged))
            rows.append([statement, verdict, evidence(judged), _elsewhere(judged)])
        else:
            rows.append([statement, _NOT_JUDGED, f"It lacks runs of {claim.command}", "–"])
    caption = (
        "The paper's claims, in our words. “Elsewhere” means other data or settings, and is not counted."
    )
    return Table("claims", caption, ["Claim", "Verdict", "Our evidence", "Elsewhere?"], rows, text_columns=4)


def page(verdicts: Verdicts) -> list[Part]:
    parts: list[Part] = [
        "# The verdicts and their evidence",
        verdicts.tally,
        *verdicts.caution,
        "## How a claim is judged",
        "Each claim has one rule, which sets a bound on an effect. It is asked three questions.",
        "1. **Do the paper's own numbers show it?** The rule is applied to its printed means.\n"
        "2. **Do we get it too?** Only this answer is counted. The printed scores are judged on the paper's "
        f"own three splits, over {N_DRAWS} draws of the method's seed. An effect is judged "
        f"on {len(FRESH_SEEDS)} fresh splits of the same eight datasets, with an interval over the splits. "
        "That interval measures only the luck of the split. The one over the datasets stands beside it, and "
        "says what to expect of other tables; it is not judged. "
        "The claims on time and on layering have studies of their own.\n"
        "3. **Does it carry over?** The rule is applied with tuned rivals, stronger noise or other tables. "
        "The interval is then over the datasets, and GLVQ is always ours. A gain need then only reach "
        f"{100 * EFFECT} points.",
        "A rule *holds* if the whole 95% interval, given in brackets, keeps its bound. It *fails* if the "
        "whole interval misses the bound, and otherwise it is *unclear*. A figure with no interval decides "
        "by itself. A point is a hundredth of the accuracy or of macro-F1, which weighs all classes alike.",
        "The second question is asked under every combination of five choices that we cannot settle: "
        "k, the kind of noise, the metric, the projection, and which rival stands for “GLVQ”. The projection "
        "is LDA as written, or has [principal component analysis (PCA) first](scores.md) on wide tables, a "
        "step that we inferred from the printed scores. The rival is either our GLVQ, "
        "which does far worse at its library's default slope than at [the one we chose](accuracy.md), or "
        "15-NN: the vote of the 15 nearest rows that [matches the printed scores](errata.md), whose k and "
        "weights we inferred from them. *Our own reading* is k = 5, noisy training rows, accuracy, LDA as "
        "written and 15-NN. The answer is one of four words:",
        "\n".join(f"- **{word.capitalize()}.** {meaning}" for word, meaning in _WORDS.items()),
        f"A claim whose rivals or datasets did not run is *{_NOT_JUDGED}*, and is not counted. A verdict is "
        f"*unsteady* if it changes in over {1 - STEADY:.0%} of the resamplings of its splits or draws: "
        "others may well give another word. One dataset *carries* an effect if less than half of it is left "
        "without that dataset, and we then give the rest.",
        f"A gain must reach {100 * EFFECT} points, and half of any that the paper's own numbers show. Within "
        f"{100 * COMPETITIVE:g} point of the best is competitive, and scores within {100 * NEAR:g} points "
        "agree. These margins are ours, and were set with earlier results in view, so read the evidence too. "
        '`make claims ARGS="…"` judges the claims on scores under an assumption of your own.',
    ]
    for claim, judged in verdicts.each_claim:
        parts.append(f"## {claim.topic}: {marked_verdict(judged) if judged else _NOT_JUDGED}")
        parts.append(f"*{markdown_text(claim.statement)}* {markdown_text(claim.source)}")
        if judged:
            note = " ".join([claim.note, *where_present(verdicts.runs, *claim.remarks)])
            parts += filter(None, [_answers(judged), markdown_text(note)])
        else:
            parts.append(f"A rival or a dataset that it needs has no score. `{claim.command}` runs them.")
    return parts


def with_its_bound(condition: Condition) -> str:
    text = f"{condition}. The claim needs {condition.need}."
    return f"{text} So this is {condition.doubt}." if condition.is_too_small_a_gain else text


def _answers(judgement: Judgement) -> str:
    ours = [with_its_bound(condition) for condition in judgement.reading()]
    if len(judgement.universes) > 1:
        ours = [f"At our own reading: {_lower(line)}" for line in ours] + _by_choice(judgement)
    if judgement.is_unsteady:
        ours.append(f"The verdict stays in only {judgement.steadiness:.0%} of the resamplings.")
    elsewhere = [f"{trial.words}: {_trial(found)}" for trial, found in judgement.elsewhere.items()]
    in_paper = markdown_text(_trial(judgement.in_paper)) or "it prints none for this."
    lines = [
        f"1. **In the paper's numbers:** {in_paper}",
        f"2. **In ours,** from {judgement.multiverse.repeats}: {judgement.verdict}.",
        *(f"   - {markdown_text(line)}" for line in ours),
        f"3. **Elsewhere:**{'' if elsewhere else ' not tried.'}",
        *(f"   - {markdown_text(line)}" for line in elsewhere),
    ]
    return "\n".join(lines)


def _by_choice(judgement: Judgement) -> list[str]:
    holds, fails = judgement.share(), judgement.share(Outcome.FAILS)
    lines = [f"It holds in {holds:.0%} of {len(judgement.universes)} combinations, and fails in {fails:.0%}."]
    for choice in judgement.deciding_choices:
        for level, share in judgement.shares_by(choice).items():
            condition = judgement.reading(**{choice: level})[judgement.deciding_condition]
            lines.append(f"With {level_name(choice, level)}, it holds in {share:.0%}. {condition}.")
    return lines


def _trial(found: ByMetric) -> str:
    """Give the answer by accuracy, and by macro-F1 if that is another."""

    def told(conditions: list[Condition]) -> str:
        return " ".join(f"{each}." for each in (outcome_of(conditions).value, *conditions))

    if not found:
        return ""
    accuracy, macro_f1 = found["accuracy"], found.get("macro_f1")
    if macro_f1 and outcome_of(macro_f1) is not outcome_of(accuracy):
        return f"{told(accuracy)} By macro-F1, {told(macro_f1)}"
    return told(accuracy)
