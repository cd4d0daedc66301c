"""A study's warnings, each once, with the questions that it bears on and what to do."""

import re
from dataclasses import dataclass, field

from otcanonical.arrays import JSON
from otcanonical.study.reporting.answers import Answer
from otcanonical.study.running.findings import Findings

#: What to do about each warning that does not say so itself, by words of its text.
REMEDIES = {
    "stopped early (interrupted)": "Run the study again, and let it finish.",
    "stopped early (iteration limit)": "Run it again with other seeds, and keep the most extreme value.",
    "stopped early (": "Raise max_calls or max_seconds, or remove them, and run the study again.",
    "An error or an interrupt ended the study": "Remove the cause and run the study again. Paid runs are kept.",
    "The sample saw no variation": "Check that the model reads its inputs. If it does, allow more calls.",
    "The sample cannot resolve": 'Allow more calls, or use search = "grid" if the inputs allow it.',
    "were not looked at, because": "Make the model run in those tails, or give bounds that cut them off.",
    "runs failed and were dropped": "See where they lie, under Surrogate. Make the code run there if that matters.",
    "failed runs (NaN or infinite) were dropped": "Make the code run there, if the output may be extreme there.",
    "Screening dropped": "If one of them may matter at its extremes, raise keep or remove [screening].",
    "stored runs were not used": "Check that the bounds and the values are those that you mean.",
    "The bound is the surrogate's": "Read it with the surrogate's error, as a verdict does. More runs narrow that.",
    "The attained end of the interval is sampled": 'For an exact end, use search = "grid" if the inputs allow it.',
    "does not fit what is known of it": "Correct that law, or what is stated of the input.",
    "no value is given:": "Judge the other gains without this one.",
    "is held a rounding inside it": "Move the threshold off the atom, or give that moment as an exact number.",
    "Among the measurements of": "Check those rows, and delete any that is no measurement.",
    "a comma is never a decimal mark": "Check the law, and write its decimals with a point.",
    "is a comment, not a division": "Write / to divide, or # to start a comment.",
}
#: The value of information reruns an analysis, and starts the warnings of each rerun in this way.
_RERUN = re.compile(r"With (?:the (?:next moment|nominal distribution) of .*? known|any dependence): ")
_NUMBER = re.compile(r"((?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?%?)")


@dataclass
class Notice:
    #: Each wording, with the numbers of the questions that gave it. Wordings differ in one figure at most.
    wordings: dict[str, list[int]] = field(default_factory=dict)
    is_of_reruns: bool = False

    @property
    def questions(self) -> list[int]:
        return sorted({number for numbers in self.wordings.values() for number in numbers})

    @property
    def text(self) -> str:
        pieces = []
        for forms in zip(*map(_NUMBER.split, self.wordings), strict=True):
            each = (f"{form} ({named(own)})" for form, own in zip(forms, self.wordings.values(), strict=True))
            pieces.append(forms[0] if len(set(forms)) == 1 else " or ".join(each))
        return "In reruns for the value of information: " * self.is_of_reruns + "".join(pieces)

    @property
    def remedy(self) -> str:
        return next((remedy for words, remedy in REMEDIES.items() if words in self.text), "")

    def takes(self, text: str, questions: list[int]) -> bool:
        """Whether this is the same warning, perhaps with one figure that is another for other questions."""
        if text in self.wordings:
            return True
        forms = [_NUMBER.split(one) for one in (text, *self.wordings)]
        if not (questions and self.questions) or set(questions) & set(self.questions) or forms[0][::2] != forms[1][::2]:
            return False
        return sum(len(set(column)) > 1 for column in zip(*forms, strict=True)) == 1


def named(questions: list[int]) -> str:
    return f"question{'s' * (len(questions) > 1)} {', '.join(map(str, questions))}"


def notices(findings: Findings, record: JSON, answers: list[Answer]) -> list[Notice]:
    found: list[Notice] = []
    for whole in record["warnings"]:
        questions = [one.number for one in answers if whole in one.record["warnings"]]
        rerun = _RERUN.match(whole)
        text = whole[rerun.end() :] if rerun else whole
        same = next((one for one in found if one.is_of_reruns == bool(rerun) and one.takes(text, questions)), None)
        if same is None:
            found.append(same := Notice(is_of_reruns=bool(rerun)))
        same.wordings[text] = sorted({*same.wordings.get(text, []), *questions})
    return found + [Notice({text: []}) for text in nominal_warnings(findings, record, answers)]


def bearing_on(found: list[Notice], answer: Answer) -> list[int]:
    """The numbers of an answer's warnings."""
    return [number for number, one in enumerate(found, 1) if answer.number in one.questions]


def doubts_of(found: list[Notice], answer: Answer) -> list[int]:
    """The numbers of the warnings that leave its limit undecided."""
    reasons = set(answer.record.get("verdict_reasons", []))
    return [number for number, one in enumerate(found, 1) if reasons & set(one.wordings) and not one.is_of_reruns]


def nominal_warnings(findings: Findings, record: JSON, answers: list[Answer]) -> list[str]:
    """What the comparison with the nominal laws shows to be amiss."""
    said = " ".join(record["warnings"])
    misfits = [name for name in findings.comparison.misfits if f"The nominal law of {name} does not fit" not in said]
    passed = [one.number for one in answers if one.is_passed_by_nominal]
    texts = {
        f"The nominal law does not fit what is stated of {', '.join(misfits)}, so the worst case may not cover it. "
        "Correct one or the other, bearing in mind that a law is truncated to its bounds.": misfits,
        f"The nominal value is more extreme than the worst case found, in {named(passed)}. Check that the nominal laws "
        "fit all that is stated. If they do, the search missed the optimum: give it more starts.": passed,
    }
    return [text for text, applies in texts.items() if applies]
