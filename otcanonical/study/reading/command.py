"""The keys of [model] that describe an external code."""

import re
from collections.abc import Mapping
from pathlib import PurePath

from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.codes.command import Command
from otcanonical.codes.copies import Copies
from otcanonical.codes.fingerprint import Surroundings
from otcanonical.codes.marks import Marks, Variable
from otcanonical.codes.output_reader import REDUCTIONS, OutputReader
from otcanonical.codes.telltales import Telltales
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.issuing import issue
from otcanonical.study.reading.outputs import Output
from otcanonical.study.reading.section import Section


def read_command(
    section: Section, outputs: Mapping[str, Output], inputs: AdmissibleSet, surroundings: Surroundings
) -> Command:
    if isinstance(section.get("command", object), str) or not section.texts("command"):
        raise section.error('command must be a list such as ["./code", "input.txt"], as no shell is used')
    arguments, readers = section.texts("command"), _read_readers(section, outputs)
    results = list(dict.fromkeys(reader.file for reader in readers.values()))
    templates = {name: section.path(text) for name, text in section.get("templates", dict, {}).items()}
    for name in (*templates, *results):
        if not PurePath(name).name or PurePath(name).is_absolute() or ".." in PurePath(name).parts:
            raise section.error(f"{name!r} must be a path inside a run's folder, or runs would overwrite each other")
    variables = [Variable(one.name, *one.set.span, tuple(one.values.tolist())) for one in Inputs(inputs)]
    marks = Marks(variables, [*map(str.encode, arguments), *(path.read_bytes() for path in templates.values())])
    if marks.strays:
        issue([catalogue.STRAY_MARKS(names=[f"@{name}@" for name in marks.strays])])
    copies = Copies(surroundings, section.paths("files"), templates, results)
    timeout = section.number("timeout", None, True)
    return Command(arguments, marks, copies, section.paths("depends"), readers, _read_telltales(section), timeout)


def _read_telltales(section: Section) -> Telltales:
    success, failure = section.get("success", str, None), section.get("failure", object, None)
    if failure is not None:
        failure = [failure] if isinstance(failure, str) else section.texts("failure")
    if not all(text.strip() for text in (*(failure or ()), success) if text is not None):
        raise section.error("success and failure cannot hold an empty text, which every run would match")
    return Telltales(success, failure)


def _read_readers(model: Section, outputs: Mapping[str, Output]) -> dict[str, OutputReader]:
    readers: dict[str, OutputReader] = {}
    for name, output in outputs.items():
        section = output.section
        if "result" not in section and len(outputs) > 1 and section is not model:
            raise section.error("give result, to say where the code writes this output; or else give a formula")
        reader = _read_reader(
            section.table("result", "[model.result]" if section is model else f"{section.where} result")
        )
        if same := [other for other, own in readers.items() if own == reader]:
            raise section.error(f"its result is the very number that {same[0]} is read from")
        readers[name] = reader
    return readers


def _read_reader(result: Section) -> OutputReader:
    result.allow("file", "token", "column", "pattern", "occurrence", "reduce", "skip_lines", "skip_columns")
    ways = [key for key in ("token", "column", "pattern") if key in result]
    if len(ways) > 1 or not all(result.get(key, str).strip() for key in ways):
        raise result.error("give just one of token, column and pattern, which cannot be empty")
    if "token" not in result and ("skip_lines" in result or "skip_columns" in result):
        raise result.error("skip_lines and skip_columns need a token")
    if "occurrence" in result and (not ways or "reduce" in result):
        raise result.error("occurrence needs a token, a column or a pattern, and cannot go with reduce")
    if "pattern" in result:
        try:
            groups = re.compile(result.get("pattern", str)).groups
        except re.error as error:
            raise result.error(f"the pattern is not a regular expression: {error}") from None
        if groups != 1:
            raise result.error(f"the pattern must have one group, around the number, not {groups}; write others (?:…)")
    return OutputReader(
        result.get("file", str, OutputReader.file),
        result.get("token", str, None),
        result.whole("occurrence", -(10**6), None) or None,
        result.whole("skip_lines", 0, 0),
        result.whole("skip_columns", 0, 0),
        result.get("column", str, None),
        result.get("pattern", str, None),
        result.choice("reduce", REDUCTIONS, None),
    )
