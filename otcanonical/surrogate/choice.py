"""Choosing the transforms and the trend of a surrogate.

For the output and for its logarithm, with a constant trend and with a linear one, the likelihood says which inputs to
take logarithms of. The error of leave-one-out predictions, on the output's own scale, then ranks these four and the
plain model. Kriging errs towards its trend away from the runs, so this matters most just where a worst case lies.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from otcanonical.arrays import Array
from otcanonical.surrogate.fit import TRIAL_RUNS, Hyperparameters, Likelihood, fit
from otcanonical.surrogate.process import MaternProcess, Process, TiltedProcess
from otcanonical.surrogate.transforms import TransformedProcess, Transforms, logarithm

#: Knees, as shares of the run nearest to 0. An input's is nearer, as a bound at 0 must not lie too far out.
INPUT_KNEE, OUTPUT_KNEE = 0.05, 1e-6
#: Over a smaller ratio between the runs, a logarithm is a line.
LEAST_RATIO = 1.1
#: A linear trend needs this many runs for each of its coefficients.
RUNS_A_COEFFICIENT = 3
#: The plain model stays unless another has under this share of its error: less of a gain may be chance.
CLEAR_GAIN = 0.8
#: An input changes its transform for this gain in log-likelihood, with its length times any of these.
LEAST_GAIN, LENGTH_FACTORS = 1.0, (1.0, 2.5)


def fit_as(
    x: Array, y: Array, radial: bool, transforms: Transforms, is_linear: bool, start: Hyperparameters | None = None
) -> TransformedProcess:
    u, z = transforms.inputs(x), transforms.output(y)
    hyper = fit(u, z, radial, start, is_linear=is_linear)
    return TransformedProcess(x, y, transforms, (TiltedProcess if is_linear else MaternProcess)(u, z, hyper))


def fit_best(x: Array, y: Array, radial: bool) -> Process:
    """The choice is made on a few hundred of the runs, and then fitted to all."""
    possible = Transforms(tuple(_knee(column, INPUT_KNEE) for column in x.T), _knee(y, OUTPUT_KNEE))
    some = np.random.default_rng(0).permutation(len(x))[: max(TRIAL_RUNS, 12 * x.shape[1])]
    trial = x[some], y[some]
    best: Process = MaternProcess(*trial, fit(*trial, radial))
    least = CLEAR_GAIN * _error(best)
    trends = [False, *[True] * _allows_tilt(trial[0], possible)]
    for output_knee, is_linear in product({0.0, possible.output_knee}, trends) if least else ():
        found = _with_best_inputs(*trial, radial, replace(possible, output_knee=output_knee), is_linear)
        if (error := _error(found)) < least:
            best, least = found, error
    if not isinstance(best, TransformedProcess):
        return MaternProcess(x, y, fit(x, y, radial))
    return fit_as(x, y, radial, best.transforms, isinstance(best.inner, TiltedProcess), _reopened(best.inner))


def _knee(values: Array, share: float) -> float:
    """0 if the values have no logarithm, or none that would tell."""
    low, high = np.abs(values).min(), np.abs(values).max()
    keeps_sign = values.min() > 0 or values.max() < 0
    return float(np.sign(values[0]) * share * low) if keeps_sign and high > LEAST_RATIO * low else 0.0


def _allows_tilt(x: Array, possible: Transforms) -> bool:
    """Not if the runs are few, or if a column follows from the others, as they are or as logarithms."""
    varies = np.ptp(x, axis=0) > 0
    columns = [_unit(u[:, varies]) for u in (x, possible.inputs(x))]
    is_full = all(np.linalg.cond(np.column_stack([np.ones(len(x)), u])) < 1e6 for u in columns)
    return is_full and len(x) >= RUNS_A_COEFFICIENT * (int(varies.sum()) + 1)


def _error(process: Process) -> float:
    return float(np.sqrt(np.mean((process.leave_one_out[0] - process.y) ** 2)))


def _unit(x: Array) -> Array:
    return (x - x.min(axis=0)) / np.ptp(x, axis=0)


def _reopened(process: MaternProcess) -> Hyperparameters:
    """A weak input that few runs cannot see must not start where its gradient has vanished."""
    lengths = np.minimum(process.hyper.kernel.lengths, 10 * np.ptp(process.x, axis=0))
    return replace(process.hyper, kernel=replace(process.hyper.kernel, lengths=lengths))


def _with_best_inputs(x: Array, y: Array, radial: bool, possible: Transforms, is_linear: bool) -> TransformedProcess:
    """With the output's logarithm, all inputs start as logarithms, which suits a power law. Each may then change."""
    knees = list(possible.knees) if possible.output_knee else [0.0] * x.shape[1]
    first = fit_as(x, y, radial, replace(possible, knees=tuple(knees)), is_linear)
    varies = np.flatnonzero(np.ptp(x, axis=0) > 0)
    hyper, unit, z = first.inner.hyper, _unit(first.inner.x[:, varies]), first.inner.y
    logs = np.log([*(hyper.kernel.lengths[varies] / np.ptp(first.inner.x[:, varies], axis=0)), hyper.nugget])
    scaled = (z - z.mean()) / z.std()
    loss = Likelihood(unit, scaled, radial, is_linear=is_linear)(logs)[0]
    # The strongest come first: beside their misfit, a weak input's gain would not show.
    for k in (k for k in np.argsort(logs[:-1]).tolist() if possible.knees[varies[k]]):
        i, other = varies[k], unit.copy()
        knee = 0.0 if knees[i] else possible.knees[i]
        other[:, k] = _unit(logarithm(x[:, i], knee))
        likelihood = Likelihood(other, scaled, radial, is_linear=is_linear)
        tries = [logs + np.log(factor) * (np.arange(logs.size) == k) for factor in LENGTH_FACTORS]
        losses = [likelihood(one)[0] for one in tries]
        if min(losses) < loss - LEAST_GAIN / len(x):
            knees[i], unit, logs, loss = knee, other, tries[int(np.argmin(losses))], min(losses)
    transforms = replace(possible, knees=tuple(knees))
    if transforms == first.transforms:
        return first
    lengths = hyper.kernel.lengths.copy()
    lengths[varies] = np.exp(np.minimum(logs[:-1], np.log(10.0))) * np.ptp(transforms.inputs(x)[:, varies], axis=0)
    return fit_as(x, y, radial, transforms, is_linear, replace(hyper, kernel=replace(hyper.kernel, lengths=lengths)))
