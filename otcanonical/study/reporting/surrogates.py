"""What a report says of a study's surrogates: each one's quality, the added runs, and the deciding scenarios."""

from typing import NamedTuple

import numpy as np

from otcanonical.arrays import JSON
from otcanonical.display import Rows
from otcanonical.study.reading.analyses import DESIGN
from otcanonical.study.reporting.answers import Answer, unit_suffix
from otcanonical.study.reporting.digits import Digits
from otcanonical.study.running.findings import Findings
from otcanonical.study.running.scenarios import Rerun


class SurrogateSection(NamedTuple):
    output: str
    #: What the names of its files end with.
    suffix: str
    rows: Rows
    failed_runs: list[JSON]


def suffixes(findings: Findings) -> dict[str, str]:
    """For each output, what tells its files from the others': nothing for the first, and then its number."""
    return {name: f"-{number}" if number > 1 else "" for number, name in enumerate(findings.study.model.outputs, 1)}


def surrogate_sections(findings: Findings, record: JSON) -> list[SurrogateSection]:
    sections = []
    for output in record["outputs"] if findings.fitting else ():
        name, surrogate = output["name"], output["surrogate"]
        noise = surrogate["noise_deviation"]
        rows = [
            ("Inputs", ", ".join(surrogate["inputs"])),
            ("Runs used", str(surrogate["runs"])),
            ("Leave-one-out Q²", Digits(-4, True).down(surrogate["q2"])),
            ("Deviation of the noise", Digits.of(noise, noise).up(noise) + unit_suffix(output["unit"])),
            ("Transform", _transform_text(findings, surrogate["transform"])),
        ]
        if (own := findings.study.model.outputs[name]).derivation:
            rows[-1] = "Formula", f"{own.section.get('formula', str)}, applied to the other outputs' surrogates"
        sections.append(SurrogateSection(name, suffixes(findings)[name], rows, surrogate["failed_runs"]))
    return sections


def _transform_text(findings: Findings, chosen: str) -> str:
    if findings.study.surrogate and findings.study.surrogate.transform == "none":
        return "none, as the study asks"
    if chosen == "none":
        return "none: logarithms and a linear trend were not found to help"
    return f"{chosen}, chosen by leave-one-out error"


def enrichment_rows(findings: Findings, record: JSON, answers: list[Answer]) -> list[list[str]]:
    """For the first analysis that added runs served: the batches done, and the value and its interval after them."""
    if not (plan := findings.study.surrogate) or (answer := answers[plan.served[0]]).kind in ("envelope", DESIGN):
        return []
    rows = []
    history = max((output["surrogate"]["enrichment"] for output in record["outputs"]), key=len)
    for done, step in enumerate(history):
        digits = answer.digits_of(step)
        texts = digits.worst(step["value"], answer.minimise), digits.outwards(*step["surrogate_interval"])
        rows.append([str(done), *(text + answer.unit for text in texts)])
    return rows


def rerun_rows(findings: Findings) -> dict[str, list[list[str]]]:
    """By output. A scenario shows the outputs that its questions are about, and any that is outside its band."""
    analyses, rows = findings.study.analyses, dict[str, list[list[str]]]()
    for rerun in findings.scenarios.reruns:
        own = [n for n in rerun.questions if any(output.name == rerun.output for output in analyses[n - 1].outputs)]
        if own or not rerun.questions or not rerun.is_inside:
            unit = unit_suffix(findings.study.model.outputs[rerun.output].unit)
            row = [str(rerun.scenario), ", ".join(map(str, own)) or "none", *_figures(rerun, unit)]
            rows.setdefault(rerun.output, []).append(row)
    return rows


def _figures(rerun: Rerun, unit: str) -> tuple[str, str]:
    digits = Digits.of(rerun.predicted, rerun.high - rerun.predicted)
    band = digits.outwards(rerun.low, rerun.high) + unit
    if np.isnan(rerun.value):
        return band, "failed"
    return band, f"{digits.nearest(rerun.value)}{unit} ({'inside' if rerun.is_inside else 'outside'})"
