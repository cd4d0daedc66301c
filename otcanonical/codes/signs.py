"""Comparing the traces of a code's runs, for signs that some of them are not what they seem."""

from collections import Counter
from collections.abc import Iterator, Mapping

from otcanonical.arrays import JSON
from otcanonical.codes.command import Command
from otcanonical.codes.trace import Trace
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.text.outcomes import GRAVE_WORDS
from otcanonical.text.units import differ

#: Ends that differ by less than this share are one end, reached by other steps.
SAME_END = 1e-4
#: A name that takes more values than this over the runs is a count, and not a status code.
MOST_CODES = 3
#: Traces by the rows of their runs in all-runs.csv.
Traces = Mapping[int, Trace]


def signs(traces: Traces, command: Command, output: str, unit: str) -> list[Diagnostic]:
    """For the runs that gave a value of one output. `unit` is the one that the study gives it."""
    found = [*_of_reading(traces, command.readers[output].file, unit), *_of_changed_files(traces)]
    if command.telltales.settle_all:
        # A code may print its last line whatever has happened.
        grave = [alarm for alarm in _alarms(traces) if GRAVE_WORDS.search(alarm["text"])]
        if grave and command.telltales.failure != []:
            found.append(catalogue.OTHER_FAILURE_WORDS(signs=grave, example=traces[grave[0]["rows"][0]].folder))
        return found
    if short := _short_runs(traces):
        found.append(catalogue.SHORT_RUNS(**short, example=traces[short["rows"][0]].folder))
    if words := [*_alarms(traces), *_missing_closings(traces), *_odd_states(traces)]:
        kind = catalogue.OTHER_FAILURE_WORDS if command.telltales.failure else catalogue.FAILURE_WORDS
        found.append(kind(signs=words, example=traces[words[0]["rows"][0]].folder))
    return found


def _of_reading(traces: Traces, file: str, unit: str) -> Iterator[Diagnostic]:
    counts = Counter(trace.fields for trace in traces.values() if trace.fields)
    if len(counts) > 1:
        yield catalogue.FIELDS_VARY(counts=[{"fields": fields, "runs": runs} for fields, runs in counts.most_common()])
    units = [unit] * bool(unit) + [trace.unit for trace in traces.values() if trace.unit]
    if other := next((one for one in units if differ(units[0], one)), None):
        yield catalogue.RESULT_UNIT(file=file, found=other, expected=units[0])
    asides = {row: trace.aside for row, trace in traces.items() if trace.aside}
    changing = {row: aside for row, aside in asides.items() if aside["would_change"]}
    unclear = {row: aside for row, aside in changing.items() if aside["is_unclear"]}
    if worst := unclear or changing or asides:
        kind = catalogue.UNCLEAR_LINE if unclear else catalogue.LINE_MATTERS if changing else catalogue.LINE_SET_ASIDE
        row, aside = next(iter(worst.items()))
        path = f"{traces[row].folder}/{file}"
        yield kind(rows=list(worst), path=path, line=aside["line"], value=aside["value"], why=aside["why"])


def _of_changed_files(traces: Traces) -> Iterator[Diagnostic]:
    if files := sorted({file for trace in traces.values() for file in trace.changed}):
        yield catalogue.CASE_CHANGED(files=files)


def _short_runs(traces: Traces) -> JSON | None:
    """The runs whose series ends before the furthest. One that has none, where most have, ended before it began."""
    series = {row: trace.series for row, trace in traces.items() if trace.series}
    if not series:
        return None
    name = Counter(one["name"] for one in series.values()).most_common(1)[0][0]
    series = {row: one for row, one in series.items() if one["name"] == name}
    furthest = max(series.values(), key=lambda one: one["end"])
    gaps = {row: furthest["end"] - one["end"] - SAME_END * abs(furthest["end"]) for row, one in series.items()}
    is_usual = 2 * sum(gap <= 0 for gap in gaps.values()) >= len(traces)
    if not (is_usual or furthest["is_time"]):
        return None
    # If the runs share no end, each may have stopped at its own step before or after the same time.
    rows = [row for row, gap in gaps.items() if gap > (0 if is_usual else series[row]["step"] + furthest["step"])]
    earliest = min((series[row]["end"] for row in rows), default=0)
    rows += [row for row in traces if row not in series] if is_usual else []
    return {"name": name, "furthest": furthest["end"], "earliest": earliest, "rows": sorted(rows)} if rows else None


def _alarms(traces: Traces) -> Iterator[JSON]:
    lines = {form: line for trace in traces.values() for form, line in trace.alarms.items()}
    for form, line in lines.items():
        rows = [row for row, trace in traces.items() if form in trace.alarms]
        if len(rows) < len(traces) or GRAVE_WORDS.search(line):
            yield {"verb": "printed", "text": line, "rows": rows}


def _missing_closings(traces: Traces) -> Iterator[JSON]:
    for closing in sorted({closing for trace in traces.values() for closing in trace.closings}):
        if rows := [row for row, trace in traces.items() if closing not in trace.closings]:
            yield {"verb": "did not print", "text": closing, "rows": rows}


def _odd_states(traces: Traces) -> Iterator[JSON]:
    for name in sorted({name for trace in traces.values() for name in trace.states}):
        states = {row: trace.states[name] for row, trace in traces.items() if name in trace.states}
        counts = Counter(states.values()).most_common()
        for state, _ in counts[1:] if len(counts) <= MOST_CODES else ():
            rows = [row for row, own in states.items() if own == state]
            yield {"verb": "printed", "text": f"{name} = {state}", "rows": rows}
