"""What `otcanonical check` says of a valid study: its inputs, and what running it would cost."""

from collections.abc import Iterator

from otcanonical.study.reading.model import failed_rows
from otcanonical.study.reading.study import Study


def preview(study: Study) -> Iterator[str]:
    yield f"{study.title}: the study is valid."
    yield f"Model: {study.model.description}"
    if study.model.source or study.model.command:
        yield "  Running the study executes this code. Checking it did not."
    yield "Inputs:"
    for name, marginal in zip(study.inputs._names, study.inputs._marginals, strict=True):
        yield f"  {name}: feasible; {marginal._describe()}; {marginal._describe_freedom()}"
    yield "Expected cost:"
    inputs = study.inputs
    if plan := study.surrogate:
        if table := study.model.table:
            yield f"  {len(table.rows)} runs in the table, of which {len(failed_rows(table))} failed"
        runs = plan.design + plan.added
        timeout = study.model.command.timeout if study.model.command else None
        longest = f", at most {runs * timeout / 3600:.3g} hours on one worker" if timeout else ""
        if runs:
            yield f"  {runs} runs of the code if none is stored ({plan.design} design, {plan.added} added){longest}"
        if plan.screens:
            inputs = inputs._subset(range(plan.kept or min(inputs.getDimension(), 9)))
            yield f"  the figures below suppose that screening keeps the first {inputs.getDimension()} inputs"
    for number, analysis in enumerate(study.analyses, 1):
        calls = study.rehearsal(analysis, inputs)._expected_calls()
        rounded = float(f"{calls:.1g}")
        yield f"  {number}. {analysis.name}: some {rounded:,.0f} points of the {'surrogate' if plan else 'model'}"
