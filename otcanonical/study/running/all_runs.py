"""All the runs of a study, from its tables and from its code, and what they show to be amiss with each output."""

from collections.abc import Iterator

import numpy as np

from otcanonical.arrays import JSON, Array
from otcanonical.classes.inputs import Inputs
from otcanonical.codes.markers import likely_markers
from otcanonical.codes.signs import signs
from otcanonical.codes.stored_code import Outputs
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.diagnostics.wording import listed
from otcanonical.study.reading.study import Study
from otcanonical.study.running.campaign import rows_of
from otcanonical.surrogate.failures import whereabouts


class AllRuns:
    """The table's come first. `log` has those of the code."""

    def __init__(self, study: Study, log: list[tuple[Array, Outputs]]) -> None:
        self._model, self._inputs, self._log = study.model, Inputs(study.inputs), log
        model, dimension = study.model, study.inputs.getDimension()
        self._table_size = len(model.table.rows) if model.table else 0
        made = rows_of(model, log)
        #: Of shape (runs, inputs + outputs), with NaN for what a run lacks.
        self.values = np.vstack([model.with_derived(model.table.values), made]) if model.table else made
        self.x = self.values[:, :dimension]
        self.y = dict(zip(model.outputs, self.values[:, dimension:].T, strict=True))

    @property
    def made_points(self) -> Array:
        """Those at which the study's own code was run."""
        return self.x[self._table_size :]

    def have(self, output: str) -> Array:
        """For each run, whether it has its inputs and this output."""
        return np.isfinite(self.x).all(axis=1) & np.isfinite(self.y[output])

    def failures(self, output: str) -> list[JSON]:
        return [self._failure(k, output) for k in np.flatnonzero(~self.have(output)).tolist()]

    def failure_warning(self, output: str) -> Diagnostic:
        failures = self.failures(output)
        rows = [failure["row"] for failure in failures if "row" in failure]
        spans = np.array([one.span for one in self._inputs.sets])
        return catalogue.FAILED_RUNS(
            count=len(failures),
            total=len(self.x),
            table_rows=f" (table rows {listed(rows)})" if rows else "",
            where=whereabouts(self.x[~self.have(output)], self._inputs.names, spans),
        )

    def signs(self, output: str) -> Iterator[Diagnostic]:
        """That some runs are not what they seem. A derived output has those of the outputs that it comes from."""
        model = self._model
        yield from model.table.doubts if model.table else ()
        for root in model.outputs[output].roots:
            yield from self._markers(root)
            if model.command:
                # In all-runs.csv, rows are numbered from 1 and the first is the header.
                rows = enumerate((run[root].trace for _, run in self._log), self._table_size + 2)
                traces = {row: trace for row, trace in rows if trace}
                yield from signs(traces, model.command, root, model.outputs[root].unit)

    def _markers(self, output: str) -> Iterator[Diagnostic]:
        y, table = self.y[output], self._model.table
        for marker in [] if self._model.outputs[output].has_no_marker else likely_markers(y):
            places = np.flatnonzero(y == marker)
            rows = [table.rows[k] for k in places if table and k < len(table.rows)]
            made = [k + 2 for k in places[len(rows) :]]
            where = [f"table rows {listed(rows)}"] if rows else []
            where += [f"rows {listed(made)} of all-runs.csv"] if made else []
            yield catalogue.LIKELY_MARKER(marker=marker, where=" and ".join(where))

    def _failure(self, k: int, output: str) -> JSON:
        table = self._model.table
        if table and k < self._table_size:
            return {"row": table.rows[k], "cause": table.causes[k] or "no value"}
        point, run = self._log[k - self._table_size]
        causes = [run[root].failure for root in self._model.outputs[output].roots]
        return {"point": point.tolist(), "cause": next(filter(None, causes), f"the formula of {output} has no value")}
