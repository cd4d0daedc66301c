"""The report: one HTML file that needs nothing else."""

import base64
import re
from collections import Counter
from functools import cache, partial
from typing import TYPE_CHECKING

import openturns as ot
from markupsafe import Markup, escape

from otcanonical.algorithms.value_result import BASIS
from otcanonical.arrays import JSON
from otcanonical.assessment.verdict import MET, MET_BY_SEARCH, UNDECIDED, VIOLATED
from otcanonical.diagnostics.diagnostic import Level
from otcanonical.display import Rows
from otcanonical.study.reading.analyses import BOUND, DESIGN
from otcanonical.study.reporting.answer_kinds import answers
from otcanonical.study.reporting.answers import Answer, unit_suffix, with_unit
from otcanonical.study.reporting.facts import input_table, is_breakable, table_layout
from otcanonical.study.reporting.graphs import report_graphs
from otcanonical.study.reporting.notices import bearing_on, doubts_of, named, notices
from otcanonical.study.reporting.pictures import picture
from otcanonical.study.reporting.scale import Scale
from otcanonical.study.reporting.surrogates import enrichment_rows, rerun_rows, surrogate_sections
from otcanonical.study.running.findings import Findings

if TYPE_CHECKING:
    from jinja2 import Template

#: A unit this short, with its space, stays on the line of its number.
SHORT_UNIT = 12


def build_report(findings: Findings, record: JSON) -> tuple[str, dict[str, bytes]]:
    """The page, and its plots by file name."""
    found = answers(findings, record)
    pictures = {name: picture(graph, _labels(graph)) for name, graph in report_graphs(findings, record, found).items()}
    warnings, verdicts = notices(findings, found), Counter(one.verdict for one in found)
    page = _template().render(
        number_pattern=_number_pattern([output["unit"] for output in record["outputs"]]),
        record=record,
        findings=findings,
        answers=found,
        tally=[(word, verdicts[word]) for word in (VIOLATED, UNDECIDED, MET_BY_SEARCH, MET) if verdicts[word]],
        scales={one.index: Scale.of(one) for one in found if one.spans},
        notices=warnings,
        notes=[diagnostic for diagnostic in findings.all_diagnostics() if diagnostic.level == Level.NOTE],
        doubts_of=partial(doubts_of, warnings),
        bearing_on=partial(bearing_on, warnings),
        assumptions=_grouped([(text, one.number) for one in found for text in one.record.get("assumptions", [])]),
        missing=_grouped([(text, index + 1) for index, text in sorted(findings.comparison.missing.items())]),
        no_wilks=_grouped([(text, index + 1) for index, text in sorted(findings.comparison.no_wilks.items())]),
        inputs=input_table(findings),
        is_breakable=is_breakable,
        table_layout=table_layout,
        outputs=[with_unit(output["name"], unit_suffix(output["unit"])) for output in record["outputs"]],
        details={one.index: _details(findings, one) for one in found if one.was_run},
        surrogates=surrogate_sections(findings, record),
        enrichment=enrichment_rows(findings, record, found),
        reruns=rerun_rows(findings),
        images={name: [base64.b64encode(piece).decode() for piece in one.pieces] for name, one in pictures.items()},
    )
    return page, {name: one.whole for name, one in pictures.items()}


def _labels(graph: ot.Graph | list[ot.Graph]) -> int:
    """How many lines of text a plot must hold, as one of bars has for each bar."""
    drawables = [] if isinstance(graph, list) else graph.getDrawables()
    texts = [own.getData() for own in drawables if own.getImplementation().getClassName() == "Text"]
    return len({point[1] for places in texts for point in places})


@cache
def _template() -> "Template":
    import jinja2  # Slow to import, and only studies need it.

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("otcanonical.study.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    unbroken = jinja2.pass_context(lambda context, text: _unbroken(context["number_pattern"], text))
    environment.filters |= {"unbroken": unbroken, "named": named}
    return environment.get_template("report.html.jinja")


def _number_pattern(stated: list[str]) -> re.Pattern[str]:
    """A number with its sign, its exponent and its unit."""
    suffixes = {unit_suffix(unit, power) for unit in stated for power in (1, 2)} | {" %"}
    units = [re.escape(text) for text in sorted(suffixes, key=len, reverse=True) if 0 < len(text) <= SHORT_UNIT]
    return re.compile(rf"(?<![\w.])(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?:{'|'.join(units)})?)(?!\w)")


def _unbroken(pattern: re.Pattern[str], text: str) -> Markup:
    """Escaped text in which no line can end inside a number: 1e- at the end of one would be misread."""
    pieces = pattern.split(text)
    return Markup().join(
        Markup('<span class="n">{}</span>').format(x) if k % 2 else escape(x) for k, x in enumerate(pieces)
    )


def _grouped(pairs: list[tuple[str, int]]) -> dict[str, list[int]]:
    """Each text once, with the numbers of its questions."""
    return {text: [number for other, number in pairs if other == text] for text, _ in pairs}


def _details(findings: Findings, answer: Answer) -> Rows:
    """The extremal distribution, input by input and group by group, then how the search and the bound went."""
    record, rows = answer.record, []
    ending = f"stopped early ({record['stop_reason']})" if record["stopped_early"] else record["stop_reason"]
    called = "calls of the surrogate, not of the code" if findings.fitting else "model calls"
    if answer.kind == DESIGN:
        return [("Search", f"{ending}; {record['calls']:,} {called}")]
    if answer.kind != "envelope":
        measures, estimates = (
            record["extremal_distribution"],
            sum(one.kind in ("value", "error") for one in answer.spans),
        )
        count = len(measures) + sum("joint" in one or "strips" in one for one in measures)
        rows = findings.results[answer.index].findings()[estimates : estimates + count]
        units = dict(zip(findings.study.remarks, map(unit_suffix, findings.study.model.units), strict=True))
        rows[: len(measures)] = [(with_unit(name, units[name]), text) for name, text in rows[: len(measures)]]
    starts = f"{record['starts']} start{'s' * (record['starts'] != 1)}"
    rows.append(("Search", f"{ending}; {starts}; {record['calls']:,} {called}"))
    if "searches" in record:
        rows.append((BASIS, dict(findings.results[answer.index].findings())[BASIS]))
    if bound := findings.sequels.get(answer.index, {}).get(BOUND):
        rows.append((BOUND, bound.findings()[-1][1] if answer.has_bound else "no bound"))
    return rows
