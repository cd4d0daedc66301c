"""A study file, read and checked whole before anything is run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from otcanonical.algorithms.design.algorithm import RobustDesignAlgorithm
from otcanonical.algorithms.stages import Algorithm, output_facts, require_runnable
from otcanonical.arrays import Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.codes.fingerprint import Surroundings
from otcanonical.expression.graph import Refusal
from otcanonical.models.array_function import VectorizedFunction
from otcanonical.models.calling import Function
from otcanonical.models.files import digest
from otcanonical.study.reading import toml
from otcanonical.study.reading.analyses import DESIGN, Analysis
from otcanonical.study.reading.design import Design, DesignVariables, read_design
from otcanonical.study.reading.inputs import Remarks, read_inputs
from otcanonical.study.reading.knowledge import add_dependence
from otcanonical.study.reading.model import StudyModel, read_model
from otcanonical.study.reading.section import Section
from otcanonical.study.reading.tables.unlisted import warn_of_unlisted
from otcanonical.surrogate.kriging import KERNELS, MAXIMUM_RUNS, TRANSFORMS
from otcanonical.surrogate.runs import clean_runs, least_runs
from otcanonical.text.decoding import find_encoding, read_lines, require_size
from otcanonical.text.ledger import Ledger

FORMAT = 1
#: Each local worker is a process that imports OpenTURNS.
MAXIMUM_WORKERS = 1024


@dataclass(frozen=True)
class SurrogatePlan:
    """How the surrogate is made. Sizes are 0 for a stage that the study leaves out."""

    kernel: str
    transform: str
    design: int
    screens: bool
    kept: int | None
    added: int
    batch: int | None
    #: The indices of the analyses that the added runs serve, and whether those end once their limits are decided.
    served: list[int]
    ends_when_decided: bool


@dataclass(frozen=True)
class Study:
    title: str
    text: str
    #: The study file's name, and the digest of its bytes.
    file: tuple[str, str]
    seed: int
    inputs: AdmissibleSet
    remarks: dict[str, Remarks]
    model: StudyModel
    surrogate: SurrogatePlan | None
    analyses: list[Analysis]
    variables: DesignVariables
    design: Design | None
    workers: int | None
    scheduler: str | None

    @property
    def ledgers(self) -> list[tuple[str, Ledger]]:
        """For each file of measurements or of runs: what was read from it, and the fate of its lines."""
        measured = [(f"measurements of {name}", own.ledger) for name, own in self.remarks.items() if own.ledger]
        tables = {"runs": self.model.table, "scenarios": self.model.reruns}
        return measured + [(purpose, ledger) for purpose, table in tables.items() if table for ledger in table.ledgers]

    @property
    def digests(self) -> list[tuple[str, str]]:
        """The name and the digest of the study file, then of each table that it reads."""
        return list(dict.fromkeys([self.file, *((ledger.file, ledger.digest) for _, ledger in self.ledgers)]))

    @property
    def searches(self) -> dict[int, Analysis]:
        """Every analysis but the design, by its index."""
        return {index: analysis for index, analysis in enumerate(self.analyses) if analysis.kind != DESIGN}

    @property
    def output_facts(self) -> list[str]:
        return output_facts(self.rehearsal(next(iter(self.searches.values())), self.inputs))

    def design_algorithm(self, models: Mapping[str, Function], inputs: AdmissibleSet) -> RobustDesignAlgorithm:
        assert self.design
        inputs = self.variables.fixed_in(inputs)
        algorithms = {k: self.analyses[k].algorithm(models, inputs, self.seed) for k in self.design.checked}
        algorithm = self.design.algorithm(self.analyses, algorithms, self.variables)
        algorithm.setSeed(self.seed)
        return algorithm

    def rehearsal(self, analysis: Analysis, inputs: AdmissibleSet) -> Algorithm:
        """The analysis's algorithm on the stand-ins."""
        return analysis.algorithm(self.stand_ins(inputs), self.variables.fixed_in(inputs), self.seed)

    def stand_ins(self, inputs: AdmissibleSet) -> Mapping[str, Function]:
        """For each output, a model that runs no code of the user's, and has a graph if the real one may."""
        stand_in = VectorizedFunction(inputs.getDimension(), _surrogate if self.surrogate else _first_input)
        if self.surrogate:
            return dict.fromkeys(self.model.outputs, stand_in)
        return self.model.functions(Inputs(inputs).names, stand_in)


def _first_input(points: Array) -> Array:
    return points[:, 0]


def _surrogate(points: Array) -> NoReturn:
    raise Refusal("it is a surrogate")


def read_study(path: Path, output: Path | None = None, may_lack_runs: bool = False) -> Study:
    require_size(path, 1)
    text = "".join(read_lines(path, find_encoding(path)))
    top = Section(toml.parse(text, path.name), path.name, path.absolute().parent)
    if top.whole("format", 1, FORMAT) > FORMAT:
        raise top.error(f"it has format {top.whole('format', 1)} and this release reads format {FORMAT}; upgrade")
    top.allow(
        "format",
        "title",
        "seed",
        "model",
        "inputs",
        "outputs",
        "analyses",
        "surrogate",
        "screening",
        "enrichment",
        "parallel",
        "dependence",
        "output_constraints",
    )
    if "format" not in top:
        raise top.error(f"the first line must be format = {FORMAT}")
    questions = top.tables("analyses")
    inputs, remarks = read_inputs(top.tables("inputs"))
    add_dependence(inputs, top.tables("dependence", is_needed=False))
    units = [one.unit for one in remarks.values()]
    model = read_model(top, inputs, units, Surroundings(path.absolute(), output))
    facts = top.tables("output_constraints", is_needed=False)
    analyses = [analysis for section in questions for analysis in Analysis.read(section, model.outputs, facts)]
    variables = DesignVariables.read(remarks, is_chosen=any(analysis.kind == DESIGN for analysis in analyses))
    design = read_design(analyses, variables, Inputs(inputs).names)
    for own in remarks.values():
        own.require_declared_of(model.outputs)
    if not (model.table or model.has_code or may_lack_runs):
        raise top.error("runs lists no table yet; otcanonical propose writes the first one")
    if not model.has_code:
        spans = np.array([one.span for one in Inputs(inputs).sets])
        warn_of_unlisted(path, Inputs(inputs).names, spans, model.table)
    parallel = top.table("parallel", "[parallel]").allow("workers", "scheduler")
    study = Study(
        top.get("title", str, path.stem),
        text,
        (path.name, digest(path)),
        top.whole("seed", 0, 0),
        inputs,
        remarks,
        model,
        _read_plan(top, model, inputs.getDimension(), analyses),
        analyses,
        variables,
        design,
        parallel.whole("workers", 1, None, MAXIMUM_WORKERS),
        parallel.get("scheduler", str, None),
    )
    # Both would rest on inputs that the surrogate may not have.
    if "screening" in top and ("dependence" in top or any(analysis.kind == "sobol" for analysis in analyses)):
        raise top.error("[screening] goes with neither [[dependence]] nor a Sobol' index; fit all the inputs")
    if model.table and study.surrogate and not (study.surrogate.design or may_lack_runs):
        _require_enough_runs(model, model.table.values)
    for analysis in study.searches.values():
        algorithm = study.rehearsal(analysis, inputs)
        for make in analysis.sequels(algorithm, remarks).values():
            with analysis.section.blamed(), analysis.excusing([]):
                make()
        if not (study.surrogate and study.surrogate.screens):
            with analysis.section.blamed():
                require_runnable(algorithm)
    if design:
        study.design_algorithm(study.stand_ins(inputs), inputs)
    return study


def _require_enough_runs(model: StudyModel, table: Array) -> None:
    x, outputs = np.hsplit(model.with_derived(table), [len(model.units)])
    for name, y in zip(model.outputs, outputs.T, strict=True):
        try:
            clean_runs(x, y, MAXIMUM_RUNS)
        except ValueError as error:
            raise ValueError(f"for {name}, {error}" if len(model.outputs) > 1 else str(error)) from None


def _read_plan(top: Section, model: StudyModel, dimension: int, analyses: list[Analysis]) -> SurrogatePlan | None:
    surrogate = top.table("surrogate", "[surrogate]").allow("kernel", "transform", "design")
    screening = top.table("screening", "[screening]").allow("keep")
    enrichment = top.table("enrichment", "[enrichment]").allow("runs", "batch", "analysis", "until")
    if model.has_code and not (
        model.table or model.command or any(key in top for key in ("surrogate", "screening", "enrichment"))
    ):
        if model.reruns or model.runs_scenarios:
            raise top.error("scenarios check a surrogate, and this study searches its model itself; remove that key")
        if any(output.markers for output in model.outputs.values()):
            raise top.error("failed needs runs, a command or a [surrogate]: a search cannot go round failed runs")
        return None
    for section, wanted in ((surrogate, "design" in surrogate), (enrichment, "runs" in enrichment)):
        if wanted and not model.has_code:
            raise section.error(
                "new runs need a formula, python or command under [model], beside runs; or use otcanonical propose"
            )
    least = max(least_runs(dimension), 10 * ("screening" in top))
    plan = SurrogatePlan(
        surrogate.choice("kernel", KERNELS, KERNELS[0]),
        surrogate.choice("transform", TRANSFORMS, "auto"),
        surrogate.whole("design", 0 if model.table else least, 0 if model.table else max(20, 10 * dimension)),
        "screening" in top,
        screening.whole("keep", 1, None),
        enrichment.whole("runs", 1) if "enrichment" in top and model.has_code else 0,
        enrichment.whole("batch", 1, None),
        *_read_aims(enrichment, analyses),
    )
    if plan.kept and plan.kept > dimension:
        raise screening.error(f"cannot keep {plan.kept} inputs out of {dimension}")
    total = plan.design + plan.added + (len(model.table.rows) if model.table else 0)
    if total > MAXIMUM_RUNS:
        raise surrogate.error(f"{total} runs in all is past the surrogate's limit of {MAXIMUM_RUNS}; give fewer")
    return plan


def _read_aims(enrichment: Section, analyses: list[Analysis]) -> tuple[list[int], bool]:
    """The last two fields of a plan. Unless one analysis is named, runs serve all the limits, or else the first."""
    if designs := [index for index, analysis in enumerate(analyses) if analysis.kind == DESIGN]:
        if enrichment.whole("analysis", 1, designs[0] + 1) != designs[0] + 1:
            raise enrichment.error("in a study with a design, added runs serve that design; remove analysis")
        if enrichment.choice("until", ("spent", "decided"), "spent") == "decided":
            raise enrichment.error(
                "each added run narrows the margin that a design keeps, so all are spent; remove until"
            )
        return designs, False
    named = enrichment.whole("analysis", 1, 1) - 1
    if named >= len(analyses):
        raise enrichment.error(f"analysis must be a number from 1 to {len(analyses)}")
    candidates = [named] if "analysis" in enrichment else range(len(analyses))
    limited = [index for index in candidates if analyses[index].limit is not None]
    ends_when_decided = enrichment.choice("until", ("spent", "decided"), "spent") == "decided"
    if ends_when_decided and not limited:
        where = f"analysis {named + 1}" if "analysis" in enrichment else "an analysis"
        raise enrichment.error(f'until = "decided" needs a limit: give {where} at_most or at_least')
    return limited or [named], ends_when_decided
