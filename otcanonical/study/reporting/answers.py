"""Each analysis as a question and its answer, in the words and digits that the report and the terminal share."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from otcanonical.algorithms.bound_result import CONTRADICTED
from otcanonical.algorithms.slips import EVENTS
from otcanonical.arrays import JSON
from otcanonical.assessment.verdict import MET, MET_BY_SEARCH, direction
from otcanonical.classes.loosening import subject
from otcanonical.diagnostics.diagnostic import Diagnostic, Level
from otcanonical.models.system import Gate
from otcanonical.study.reporting.digits import STEPS_IN_ERROR, Digits, error_of, percent, stated
from otcanonical.study.running.estimates import NominalValue
from otcanonical.study.running.findings import Findings

_OPERATORS = {"<": "<", "<=": "≤", ">": ">", ">=": "≥"}
ERRORS = {"confidence_interval": "With 95 % sampling error", "surrogate_interval": "With surrogate error"}
_VERDICTS = {MET: ", if the assumptions hold", MET_BY_SEARCH: ", with no proof, if the assumptions hold"}


@dataclass(frozen=True)
class Span:
    """A value or an interval, in words and as a line of the plot. `kind` is "value", "error", "bound" or "nominal"."""

    kind: str
    label: str
    text: str
    low: float
    high: float
    point: float | None = None


def unit_suffix(unit: str, power: int = 1) -> str:
    """What follows a number. A unit that says that there is none is not written."""
    if unit.strip() in ("", "1", "-", "–", "−") or not power:
        return ""
    return f" {unit}" if power == 1 else f" {unit}²" if unit.isalpha() else f" ({unit})²"


def with_unit(name: str, suffix: str) -> str:
    """The heading of a column or an axis."""
    return f"{name} [{suffix.strip()}]" if suffix else name


def ends_of(pair: list[float | None]) -> tuple[float, float]:
    return -inf if pair[0] is None else pair[0], inf if pair[1] is None else pair[1]


def _fact_text(effect: JSON) -> str:
    """For an entry of a sensitivity in result.json."""
    return f"{subject(effect['fact'])} of {effect['name']}"


def _margin_text(effect: JSON, digits: Digits) -> str:
    """It is rounded towards the stated number."""
    if "holds_to" not in effect:
        return ""
    text = (digits.up if effect["holds_to"] < effect["stated"] else digits.down)(effect["holds_to"])
    return text if effect["violated_beyond"] else f"{text}, the furthest tried"


class Answer:
    """That of an analysis with one value."""

    def __init__(self, findings: Findings, record: JSON, index: int) -> None:
        self.index, self.number, self.record = index, index + 1, record["analyses"][index]
        self.name, self.kind, self.minimise = self.record["name"], self.record["kind"], self.record["minimize"]
        verdict = findings.verdict(index)
        self.limit, self.verdict = self.record.get("limit"), verdict.label if verdict else ""
        self._reasons = verdict.reasons if verdict else []
        self.was_run, self.is_share = index in findings.results, self.kind in (*EVENTS, "sobol")
        self._outputs = {output.name: output for output in findings.study.analyses[index].outputs}
        output, *_ = self._outputs.values()
        self.output, self.output_unit = output.name, unit_suffix(output.unit)
        self._subject = "the output" if self.output == "output" else self.output
        self.unit = unit_suffix(output.unit, 0 if self.is_share else 2 if self.kind == "variance" else 1)
        self.nominal = findings.comparison.nominal.get(index)
        self.wilks = findings.comparison.wilks.get(index)
        self._worst_law = findings.comparison.worst_laws.get(index)
        self._on_surrogate = " on the surrogate" * bool(findings.fitting)
        #: The design that the question is answered at, in words, if the study chose one.
        self.design = ", ".join(
            f"{name} = {stated(value)}{unit_suffix(findings.study.remarks[name].unit)}"
            for name, value in (findings.design or {}).items()
        )

    @property
    def quantity(self) -> str:
        record = self.record
        if self.kind == "probability":
            return f"probability P({self._event(self.output, record['operator'], record['threshold'])})"
        if self.kind == "system":
            events = [self._event(*criterion) for criterion in record["criteria"]]
            return f"probability P({Gate(record['needed'], tuple(range(len(events)))).describe(events)})"
        if self.kind == "sobol":
            return (
                f"{'total' if record['total'] else 'first-order'} Sobol' index of {record['input']} for {self._subject}"
            )
        level = f"{percent(record['level'])} " if "level" in record else ""
        return f"{level}{'mean' if self.kind == 'expectation' else self.kind} of {self._subject}"

    def _event(self, output: str, operator: str, threshold: float) -> str:
        return f"{output} {_OPERATORS[operator]} {stated(threshold)}{unit_suffix(self._outputs[output].unit)}"

    @property
    def shares(self) -> list[list[str]]:
        """For a system that can fail: each criterion, and its share of the failures."""
        pairs = zip(self.record.get("criteria", []), self.record.get("shares", []), strict=False)
        return [[self._event(*criterion), f"{100 * share:.3g} %"] for criterion, share in pairs if self.record["value"]]

    @property
    def question(self) -> str:
        asked = f", and is it {self.requirement}" if self.verdict else ""
        return f"How {'low' if self.minimise else 'high'} can the {self.quantity} be{asked}?"

    @property
    def requirement(self) -> str:
        return f"{direction(self.minimise)} {self.limit_text}"

    @property
    def limit_text(self) -> str:
        return stated(self.limit) + self.unit

    @property
    def value_text(self) -> str:
        return self.digits.worst(self.record["value"], self.minimise) + self.unit

    @cached_property
    def digits(self) -> Digits:
        return self.digits_of(self.record)

    def digits_of(self, found: JSON) -> Digits:
        """For a value and its intervals, as result.json names them."""
        error = error_of(found["value"], *(ends_of(found[key]) for key in ERRORS if key in found))
        is_an_output = self._worst_law and not (self.is_share or self.kind == "variance")
        spread = float(np.ptp(self._worst_law.values)) if self._worst_law and is_an_output else 0.0
        return Digits.of(found["value"], error, self.limit, self.is_share, spread)

    @property
    def sentence(self) -> list[tuple[str, bool]]:
        """Its pieces, each with whether it is stressed."""
        pieces = [("The analysis was not run", False)]
        if self.was_run:
            early = f" before the search stopped ({self.record['stop_reason']})" * self.record["stopped_early"]
            article = f"With {self.design}, the" if self.design else "The"
            lead = f"{article} {'least' if self.minimise else 'greatest'} value found{self._on_surrogate}{early} is "
            pieces = [(lead, False), (self.value_text, True)]
            pieces += [(f" ({one.label.lower()}, {one.text})", False) for one in self.spans if one.kind == "error"]
        if self.nominal:
            of = "" if self._is_only_bounded else "of "
            pieces.append((f", against a nominal value {of}{self.nominal_text}", False))
        if self.verdict:
            pieces += [(f"; the limit of {self.limit_text} is ", False), (self.verdict, True)]
        return [*pieces, (f"{_VERDICTS.get(self.verdict, '')}.", False)]

    @property
    def nominal_text(self) -> str:
        assert self.nominal
        value, digits = self.nominal.value, self._nominal_digits(self.nominal)
        if self._is_only_bounded:
            return f"above {digits.down(self.nominal.low)}" if value else f"below {digits.up(self.nominal.high)}"
        return digits.nearest(value) + self.unit

    @property
    def _is_only_bounded(self) -> bool:
        """A sample in which an event never happens, or always does, only bounds its probability."""
        return bool(
            self.is_share and self.nominal and self.nominal.value in (0, 1) and self.nominal.low < self.nominal.high
        )

    def _nominal_digits(self, nominal: NominalValue) -> Digits:
        error = error_of(nominal.value, (nominal.low, nominal.high))
        gap = 0.0 if self.is_share else abs(self.record["value"] - nominal.value)
        return Digits.of(nominal.value, error, self.limit, self.is_share, gap)

    @cached_property
    def spans(self) -> list[Span]:
        if not self.was_run:
            return []
        value, label = self.record["value"], "Least found" if self.minimise else "Greatest found"
        spans = [Span("value", label, self.value_text, value, value, value)]
        for key in (key for key in ERRORS if key in self.record):
            ends = ends_of(self.record[key])
            spans.append(Span("error", ERRORS[key], self.digits.outwards(*ends) + self.unit, *ends))
        if self.has_bound:
            ends = ends_of(self.record["guaranteed_interval"])
            spans.append(Span("bound", self.bound_label, self.digits.outwards(*ends) + self.unit, *ends))
            if "surrogate_interval" in self.record:  # A verdict adds the two, so the limit is drawn against their sum.
                total = np.add(ends, ends_of(self.record["surrogate_interval"])) - value
                low, high = (total.clip(0, 1) if self.is_share else total).tolist()
                text = self.digits.outwards(low, high) + self.unit
                spans.append(Span("bound", "Bound with surrogate error", text, low, high))
        if nominal := self.nominal:
            text, point = self.nominal_text, None
            if not self._is_only_bounded:
                interval = self._nominal_digits(nominal).outwards(nominal.low, nominal.high)
                text, point = text + f" ({interval})" * (nominal.low < nominal.high), nominal.value
            spans.append(Span("nominal", "Nominal", text, nominal.low, nominal.high, point))
        if wilks := self.wilks:
            level = 1 - self.record["level"] if self.minimise else self.record["level"]
            label = f"By Wilks' {100 * level:.10g}/{100 * wilks.confidence:g} rule, on {wilks.runs} nominal runs"
            text = Digits.of(wilks.value, limit=self.limit).worst(wilks.value, self.minimise) + self.unit
            spans.append(Span("nominal", label, text, wilks.value, wilks.value, wilks.value))
        return spans

    @property
    def has_bound(self) -> bool:
        return "guaranteed_interval" in self.record and self.record["bound_stop_reason"] != CONTRADICTED

    @property
    def bound_label(self) -> str:
        return "Guaranteed" if self.record["proved"] else f"Bounded{self._on_surrogate}"

    @property
    def own_reasons(self) -> list[str]:
        """Those of the verdict that are not warnings too, with their figures as they are printed elsewhere."""
        return [self._rounded(reason).message for reason in self._reasons if reason.level == Level.NOTE]

    @property
    def doubts(self) -> list[Diagnostic]:
        """Those that leave its limit undecided."""
        return [reason for reason in self._reasons if reason.level != Level.NOTE]

    def _rounded(self, reason: Diagnostic) -> Diagnostic:
        texts = {}
        for name, figure in reason.figures.items():
            if name in ("value", "bound"):
                texts[name] = self.digits.worst(figure, self.minimise) + self.unit
            elif name == "attained":
                texts[name] = self._attained_text(figure)
            elif name == "size":
                texts[name] = Digits.of(figure, figure / STEPS_IN_ERROR).up(figure) + self.unit
        return reason.spelled(**texts)

    def _attained_text(self, value: float) -> str:
        """As evidence against a limit, a value is rounded to its milder side."""
        milder, worse = self.digits.worst(value, not self.minimise), self.digits.worst(value, self.minimise)
        side = "less" if self.minimise else "more"
        return (milder if milder == worse else f"{side} than {milder}") + self.unit

    @property
    def is_passed_by_nominal(self) -> bool:
        """Whether the nominal value is beyond the worst case by twice its own error, which chance does not explain."""
        if not self.nominal:
            return False
        sign, error = -1 if self.minimise else 1, error_of(self.nominal.value, (self.nominal.low, self.nominal.high))
        worst = max(sign * end for one in self.spans if one.kind in ("value", "error") for end in (one.low, one.high))
        return sign * self.nominal.value - 2 * error - worst > 10.0**self.digits.place

    @property
    def headline(self) -> str:
        """The answer as one line of a terminal."""
        if not self.was_run:
            return "not run"
        texts = [f"{'least' if self.minimise else 'greatest'} value {self.value_text}"]
        texts[0] += f" with {self.design}" if self.design else ""
        texts += [f"{one.label[0].lower()}{one.label[1:]} {one.text}" for one in self.spans[1:]]
        texts += ["no bound"] * ("guaranteed_interval" in self.record and not self.has_bound)
        if gains := self.gains:
            texts.append(f"measure {gains[0][0]} first")
        if leading := [own for own in self.record.get("sensitivity", []) if own["change"]]:
            texts.append(f"most sensitive to the {_fact_text(leading[0])}")
        return "; ".join(texts + ([f"limit {self.requirement}: {self.verdict}"] if self.verdict else []))

    @property
    def gains(self) -> list[list[str]]:
        """The value of information, best input first: its name, then its gains with the next moment and the law."""
        rows = [(one["name"], one["next_moment"], one["distribution"]) for one in self.record.get("information", [])]
        rows.sort(key=lambda row: -max(row[1] or 0.0, row[2] or 0.0))
        return [[name, *("" if gain is None else self.gain_text(gain) for gain in gains)] for name, *gains in rows]

    @property
    def sensitivities(self) -> tuple[list[str], list[list[str]]]:
        """The headings, and a row for each stated number whose move shows, or has no value. The greatest is first."""
        rows = []
        for own in self.record.get("sensitivity", []):
            if own["change"] is not None and own["change"] <= self.record["sensitivity_error"]:
                continue
            digits = Digits.of(own["stated"], spread=abs(own["moved"] - own["stated"]))
            move = f"{digits.nearest(own['stated'])} to {digits.nearest(own['moved'])}"
            change = "no value" if own["change"] is None else self.gain_text(own["change"])
            fact = _fact_text(own) + (" (beyond the runs)" if own["past_runs"] else "")
            rows.append([fact[0].upper() + fact[1:], move, change, _margin_text(own, digits)])
        columns = 4 if any(row[-1] for row in rows) else 3
        return ["Stated number", "Moved from", "Worse by", "Limit holds to"][:columns], [row[:columns] for row in rows]

    def gain_text(self, gain: float) -> str:
        """A gain is a difference of two values, so it ends where they do."""
        return Digits(self.digits.place, True).nearest(gain) + self.unit
