"""A study's warnings, each once, with the questions that it bears on and what to do."""

from dataclasses import dataclass, field, replace

from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, without_notes
from otcanonical.study.reporting.answers import Answer
from otcanonical.study.running.findings import Findings


@dataclass
class Notice:
    #: Diagnostics of one kind that differ in one number at most, each with the numbers of the questions that gave it.
    variants: dict[Diagnostic, list[int]] = field(default_factory=dict)
    is_of_reruns: bool = False

    @property
    def questions(self) -> list[int]:
        return sorted({number for numbers in self.variants.values() for number in numbers})

    @property
    def code(self) -> str:
        return next(iter(self.variants)).code

    @property
    def text(self) -> str:
        joined = next(iter(self.variants)).about(*(name for variant in self.variants for name in variant.outputs))
        for name in _differing(list(self.variants)):
            each = (f"{variant.figure_text(name)} ({named(own)})" for variant, own in self.variants.items())
            joined = joined.spelled(**{name: " or ".join(each)})
        return f"In reruns for the value of information: {joined}" if self.is_of_reruns else joined.message

    def takes(self, diagnostic: Diagnostic, questions: list[int]) -> bool:
        """Whether this is the same warning, perhaps with one number that is another for other questions."""
        if diagnostic in self.variants:
            return True
        is_for_others = questions and self.questions and not set(questions) & set(self.questions)
        if diagnostic.code != self.code or not is_for_others:
            return False
        differing = _differing([diagnostic, *self.variants])
        return len(differing) <= 1 and all(isinstance(diagnostic.figures[name], (int, float)) for name in differing)


def _differing(variants: list[Diagnostic]) -> list[str]:
    """The figures that are not printed alike in all."""
    return [name for name in variants[0].figures if len({variant.figure_text(name) for variant in variants}) > 1]


def named(questions: list[int]) -> str:
    return f"question{'s' * (len(questions) > 1)} {', '.join(map(str, questions))}"


def notices(findings: Findings, answers: list[Answer]) -> list[Notice]:
    by_question = {answer.number: findings.diagnostics(answer.index) for answer in answers}
    found: list[Notice] = []
    for whole in without_notes(findings.all_diagnostics()):
        questions = [number for number, own in by_question.items() if whole in own]
        diagnostic, is_of_reruns = replace(whole, rerun=""), bool(whole.rerun)
        alike = (notice for notice in found if notice.is_of_reruns == is_of_reruns)
        same = next((notice for notice in alike if notice.takes(diagnostic, questions)), None)
        if same is None:
            found.append(same := Notice(is_of_reruns=is_of_reruns))
        same.variants[diagnostic] = sorted({*same.variants.get(diagnostic, []), *questions})
    return found


def bearing_on(found: list[Notice], answer: Answer) -> list[int]:
    """The numbers of an answer's warnings."""
    return [number for number, notice in enumerate(found, 1) if answer.number in notice.questions]


def doubts_of(found: list[Notice], answer: Answer) -> list[int]:
    """The numbers of the warnings that leave its limit undecided."""
    own = [(number, notice) for number, notice in enumerate(found, 1) if not notice.is_of_reruns]
    return [number for number, notice in own if any(doubt in notice.variants for doubt in answer.doubts)]


def nominal_warnings(findings: Findings, answers: list[Answer]) -> list[Diagnostic]:
    """What the comparison with the nominal laws shows to be amiss."""
    said, found = findings.all_diagnostics(), []
    if misfits := [name for name in findings.comparison.misfits if catalogue.GAIN_MISFIT(name=name) not in said]:
        found.append(catalogue.NOMINAL_MISFIT(names=misfits))
    if passed := [answer.number for answer in answers if answer.is_passed_by_nominal]:
        found.append(catalogue.NOMINAL_BEYOND_WORST(questions=passed))
    return found
