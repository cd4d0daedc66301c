"""What `otcanonical check` says of a valid study: its inputs, and what running it would cost."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np

from otcanonical.algorithms.stages import expected_calls
from otcanonical.assessment.surrogate_error import SCENARIOS
from otcanonical.assessment.verdict import SEARCH, direction
from otcanonical.classes.inputs import Inputs
from otcanonical.codes.markers import likely_markers
from otcanonical.diagnostics.wording import listed
from otcanonical.study.reading.outputs import Output
from otcanonical.study.reading.study import Study
from otcanonical.study.reporting.answers import unit_suffix, with_unit
from otcanonical.study.reporting.digits import stated
from otcanonical.study.running.probes import PROBES

#: A design seldom takes the calls of more searches of its requirements than this.
DESIGN_SEARCHES = 20


def preview(study: Study) -> Iterator[str]:
    yield f"{study.title}: the study is valid."
    yield f"Model: {study.model.description}"
    if study.model.source or study.model.command:
        yield "  Running the study executes this code. Checking it did not."
    yield "Inputs:"
    for one, unit in zip(Inputs(study.inputs), study.model.units, strict=True):
        yield f"  {one.name}: feasible; {one.describe()}; {one.describe_freedom()}"
        yield f"    {one.describe_spread()}" + f" [{unit}]" * bool(unit)
    yield from (f"  {text}" for text in Inputs(study.inputs).describe_dependence())
    if len(study.model.outputs) > 1:
        yield "Outputs:"
        yield from (f"  {_describe(output)}" for output in study.model.outputs.values())
    for fact in study.output_facts:
        yield f"Output: {fact}; only a run can tell whether a distribution meets that"
    yield from _table_ranges(study)
    for purpose, ledger in study.ledgers:
        yield f"The lines of {ledger.file}, read for the {purpose}:"
        yield from (f"  {text}" for text in ledger.describe())
    yield from _limits(study)
    yield from _design(study)
    yield "Expected cost:"
    inputs = study.inputs
    if plan := study.surrogate:
        if table := study.model.table:
            yield f"  {len(table.rows)} runs in the table, of which {len(table.failed_rows)} failed"
        runs = plan.design + plan.added
        timeout = study.model.command.timeout if study.model.command else None
        longest = f", at most {runs * timeout / 3600:.3g} hours on one worker" if timeout else ""
        if runs:
            most = "up to " if plan.ends_when_decided else ""
            parts = f"{plan.design} design, {plan.added} added"
            yield f"  {most}{runs} runs of the code if none is stored ({parts}){longest}"
        if study.model.command or study.model.source:
            yield f"  up to {PROBES} more for each input that then shows no effect, to see whether the code reads it"
        if study.model.runs_scenarios:
            yield f"  up to {SCENARIOS} more for each analysis, at the scenarios that decide its value"
        if plan.screens:
            count = plan.kept or min(inputs.getDimension(), 9)
            variables = map(Inputs(inputs).names.index, study.variables.ranges)
            inputs = Inputs(inputs).subset(sorted({*range(count), *variables}))
            yield f"  the figures below suppose that screening keeps the first {count} inputs"
    calls = {index: expected_calls(study.rehearsal(own, inputs)) for index, own in study.searches.items()}
    if design := study.design:
        calls[design.index] = DESIGN_SEARCHES * sum(calls[index] for index in design.checked)
    for number, analysis in enumerate(study.analyses, 1):
        rounded = float(f"{calls[number - 1]:.1g}")
        yield f"  {number}. {analysis.name}: up to some {rounded:,.0f} points of the {'surrogate' if plan else 'model'}"


def result_preview(study: Study, path: Path) -> Iterator[str]:
    """How the study would read a file that its code wrote."""
    if not study.model.command:
        raise ValueError("a result file is only read by a study whose model is a command")
    readers = study.model.command.readers
    # The file's name, if it is one that the study knows, says which outputs it is for.
    named = {name: reader for name, reader in readers.items() if PurePath(reader.file).name == path.name}
    for name, reader in (named or readers).items():
        reading = replace(reader, file=str(path)).read(path.read_bytes())
        of = f" of {name}" if len(readers) > 1 else ""
        yield f"The lines of {path}, which give the value {reading.value:.15g}{of}:"
        yield from (f"  {text}" for text in reading.ledger.describe())
        if aside := reading.would_change and reading.aside:
            yield f"  The {aside.value:.7g} in line {aside.line} was not used, and would change the value."


def _describe(output: Output) -> str:
    name = with_unit(output.name, unit_suffix(output.unit))
    return f"{name} = {output.section.get('formula', str)}" if output.derivation else name


def _limits(study: Study) -> Iterator[str]:
    if any(analysis.limit is not None for analysis in study.analyses):
        yield "Limits:"
    for number, analysis in enumerate(study.analyses, 1):
        if analysis.limit is not None:
            extreme = "least" if analysis.minimise else "greatest"
            asked = f"{direction(analysis.minimise)} {stated(analysis.limit)}"
            if analysis.section.get("basis", str, "") == SEARCH:
                asked += ", and may be met by search, with no proof"
            yield f"  {number}. {analysis.name}: its {extreme} value must be {asked}"


def _design(study: Study) -> Iterator[str]:
    if not (design := study.design):
        yield from (f"No analysis chooses {name}, so it is {stated(x)}." for name, x in study.variables.values.items())
        return
    requirements = listed([index + 1 for index in design.requirements]) or "none"
    yield f"Design: {', '.join(study.variables.ranges)}, for the best {study.analyses[design.index].settings['cost']}"
    yield f"  Limits that it must meet: {requirements}. Every other analysis is answered at that design."


def _table_ranges(study: Study) -> Iterator[str]:
    table = study.model.table
    if not table:
        return
    yield f"The runs in {table.name}:"
    columns = [x[np.isfinite(x)] for x in table.values.T]
    ranges = [f"from {x.min():.6g} to {x.max():.6g}" if x.size else "no value" for x in columns]
    for i, (name, one) in enumerate(zip(Inputs(study.inputs).names, Inputs(study.inputs).sets, strict=True)):
        outside = int(((columns[i] < one.span[0]) | (columns[i] > one.span[1])).sum())
        yield f"  {name}: {ranges[i]}; bounds [{one.span[0]:.6g}, {one.span[1]:.6g}]" + f"; {outside} outside" * bool(
            outside
        )
    outputs = list(enumerate(study.model.direct, study.inputs.getDimension()))
    yield from (f"  {name}: {ranges[j]}" for j, name in outputs)
    if table.unread:
        yield f"  Columns that are neither an input nor an output, whose effect counts as noise: {listed(table.unread)}"
    yield from (f"  {doubt}" for doubt in table.doubts)
    for j, name in outputs:
        for marker in [] if study.model.outputs[name].has_no_marker else likely_markers(columns[j]):
            rows = listed([table.rows[k] for k in np.flatnonzero(table.values[:, j] == marker)])
            of = f" of {name}" if len(outputs) > 1 else ""
            yield f"  {marker:.10g}, in rows {rows}{of}, may mark a failed run: if so, write failed = [{marker:.10g}]"
