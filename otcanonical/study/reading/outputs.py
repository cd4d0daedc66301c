"""The outputs of a study: the one that [model] names, and those of its [[outputs]] tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from otcanonical.classes import checks
from otcanonical.codes.derived import Derivation
from otcanonical.codes.formula import formula_function, names_in
from otcanonical.study.reading.section import Section, require_name

#: Each has a surrogate of its own, which is fitted again after every batch of runs.
MOST_OUTPUTS = 20


@dataclass(frozen=True)
class Output:
    name: str
    #: Empty if none is given.
    unit: str
    #: The table that describes it.
    section: Section
    #: The numbers and the texts that mark a failed run, and whether the study says that there is none.
    markers: list[float]
    failure_texts: list[str]
    has_no_marker: bool
    #: None for an output that the model itself gives, which is said to be *direct*.
    derivation: Derivation | None = None
    #: The direct outputs that it comes from. A direct one comes from itself.
    roots: tuple[str, ...] = ()


def read_outputs(
    model: Section, tables: Sequence[Section], inputs: Mapping[str, float], has_source: bool
) -> dict[str, Output]:
    """By name, in order. `inputs` gives a value of each input, at which formulas are tried.

    If [model] has no source of its own, the formulas that use no other output are the model.
    """
    outputs: dict[str, Output] = {}
    if "output" in model or not tables:
        name = model.get("output", str) if "runs" in model else model.get("output", str, "output")
        if name in inputs and "output" in model:
            raise model.error(f"the output cannot be named {name!r}, as an input is")
        outputs[name] = _read(name, model, model)
    elif stray := [key for key in ("result", "unit") if key in model]:
        raise model.error(f"{stray[0]} belongs to one output: move it to its [[outputs]] table, or give output here")
    if len(outputs) + len(tables) > MOST_OUTPUTS:
        raise model.error(f"{len(outputs) + len(tables)} outputs are past the limit of {MOST_OUTPUTS}")
    for section in tables:
        name = require_name(section.allow("name", "unit", "failed", "result", "formula"))
        if name in inputs or name in outputs:
            raise section.error(f"{name!r} is already the name of an {'input' if name in inputs else 'output'}")
        if "result" in section and ("formula" in section or "command" not in model):
            raise section.error("result reads what a command wrote: it needs command under [model], and no formula")
        outputs[name] = _read(name, section, model)
    for name, output in outputs.items():
        if output.section is not model and "formula" in output.section:
            outputs[name] = _derived(output, outputs, inputs, has_source)
    return outputs


def read_markers(section: Section) -> tuple[list[float], list[str]]:
    """The numbers and the texts that mark a failed run. A number in quotes is a number."""
    numbers, texts = [], []
    for marker in section.get("failed", list, []):
        try:
            numbers.append(float(marker) if isinstance(marker, str) else checks.finite_number(marker, "each of failed"))
        except ValueError:
            if not isinstance(marker, str):
                raise
            texts.append(marker)
    return numbers, texts


def _read(name: str, section: Section, model: Section) -> Output:
    """An output that lists no markers has those of [model]."""
    marking = section if "failed" in section else model
    with marking.blamed():
        markers = read_markers(marking)
    has_no_marker = marking.get("failed", list, None) == []
    return Output(name, section.get("unit", str, ""), section, *markers, has_no_marker, roots=(name,))


def _derived(output: Output, outputs: Mapping[str, Output], inputs: Mapping[str, float], has_source: bool) -> Output:
    section, names = output.section, list(outputs)
    formula = section.get("formula", str)
    named = names_in(formula, [*inputs, *names])
    uses, reads = [name for name in named if name in outputs], [i for i, name in enumerate(inputs) if name in named]
    for name in uses:
        if names.index(name) >= names.index(output.name):
            what = "itself" if name == output.name else f"{name}, which comes after it"
            raise section.error(
                f"the formula of {output.name} uses {what}. It may use only the inputs and earlier outputs, so that "
                "no output is circular"
            )
    if not (uses or has_source):
        return output
    if "failed" in section:
        raise section.error("failed is for what the model gives; a formula has no value where one of those has none")
    with section.blamed():
        function = formula_function(formula, [*inputs, *uses], [*inputs.values(), *[1.0] * len(uses)])
    roots = tuple(dict.fromkeys(root for name in uses for root in outputs[name].roots))
    return replace(output, markers=[], has_no_marker=True, derivation=Derivation(function, uses, reads), roots=roots)
