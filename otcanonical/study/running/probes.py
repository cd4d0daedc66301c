"""Finding the inputs that never reach a code, as when it reads another deck than the one that was filled in.

A surrogate cannot tell no effect from a slight one. So where no output shows one, the code is run again at an earlier
point with that input alone changed. Such a run is a probe. It is stored like any other, and is not fitted.
"""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.codes.store import point_key
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.study.reading.inputs import Remarks
from otcanonical.study.reading.outputs import Output
from otcanonical.study.running.campaign import Campaign
from otcanonical.surrogate.kriging import KrigingSurrogate

#: A fit gives an input that has no effect one of up to this share of the output's deviation, and of its own error.
SPURIOUS_SHARE, SPURIOUS_ERRORS = 0.02, 2.0
#: An input may have no effect at one point, as where another factor is 0. It is idle if it has none at this many.
PROBES = 2
#: A probe contradicts the fit if it shows this many times the effect that a fit can miss.
CONTRADICTION = 10.0


@dataclass(frozen=True)
class Fit:
    """The surrogate of a direct output, which takes the `kept` inputs."""

    output: Output
    surrogate: KrigingSurrogate
    kept: list[int]

    @property
    def error(self) -> float:
        """The root mean square of its leave-one-out errors."""
        errors = np.ravel(self.surrogate.getLeaveOneOutPredictions() - self.surrogate.getOutputSample())
        return float(np.sqrt(np.mean(errors**2)))

    def effect(self, x: Array, i: int) -> float:
        """The root mean square of the changes, as the input goes to its further end from each run."""
        before, after = (np.ravel(self.surrogate(points[:, self.kept])) for points in (x, _moved(x, i)))
        return float(np.sqrt(np.mean((after - before) ** 2)))


def probed(
    campaign: Campaign, fits: Sequence[Fit], remarks: Mapping[str, Remarks], executor: Executor | None
) -> list[Diagnostic]:
    """The doubts on the inputs."""
    names, outputs = list(remarks), [fit.output.name for fit in fits]
    rows = np.array([[*point, *(run[name].value for name in outputs)] for point, run in campaign.code.log])
    runs = rows[np.isfinite(rows).all(axis=1)] if rows.size else rows
    if not runs.size or not np.ptp(runs[:, len(names) :], axis=0).any():
        return []
    x, y = np.hsplit(runs, [len(names)])
    # For each output, the effect that its fit may miss.
    unseen = SPURIOUS_SHARE * y.std(axis=0) + SPURIOUS_ERRORS * np.array([fit.error for fit in fits])
    widths = np.ptp(x, axis=0)

    def is_suspect(i: int) -> bool:
        slopes = [remarks[names[i]].declared("lipschitz", fit.output) for fit in fits]
        declared = np.array([np.inf if slope is None else slope for slope in slopes])
        # A study may itself say that an effect is slight. The factor leaves room to round the constant that we suggest.
        is_vouched = not widths[i] or (declared * widths[i] <= 2 * unseen).all()
        return not is_vouched and bool((np.array([fit.effect(x, i) for fit in fits]) <= unseen).all())

    suspects = list(filter(is_suspect, range(len(names))))
    pairs = {i: _pairs(x, y, i, campaign) for i in suspects}
    changes = {i: np.zeros(len(fits)) for i in suspects}
    for _ in range(PROBES):
        next_pairs = {i: pair for i in suspects if not changes[i].any() and (pair := next(pairs[i], None))}
        probes = campaign.probe([key for key, _ in next_pairs.values()], executor)
        # A probe that fails gives NaN, which shows an effect too.
        for (i, (_, base)), run in zip(next_pairs.items(), probes, strict=True):
            changes[i] = np.abs([run[name].value for name in outputs] - base)
    doubts = []
    if idle := [i for i in suspects if not changes[i].any()]:
        slopes = [{"name": names[i], "slope": unseen.min() / widths[i]} for i in idle]
        doubts.append(catalogue.IDLE_INPUTS(names=[names[i] for i in idle], slopes=slopes))
    hidden = {i: changes[i][changes[i] > CONTRADICTION * unseen] for i in suspects}
    if found := [{"name": names[i], "change": float(own[0])} for i, own in hidden.items() if own.size]:
        doubts.append(catalogue.HIDDEN_EFFECT(inputs=found))
    return doubts


def _moved(x: Array, i: int) -> Array:
    """Each point with the lowest or the highest value of input i among the points, whichever is further."""
    low, high, moved = x[:, i].min(), x[:, i].max(), x.copy()
    moved[:, i] = np.where(x[:, i] - low > high - x[:, i], low, high)
    return moved


def _pairs(x: Array, y: Array, i: int, campaign: Campaign) -> Iterator[tuple[str, Array]]:
    """Each probe's key, and the outputs of the run that it is compared with.

    Stored probes come first. Then come the first output's greatest and least in turn, where worst cases lie.
    """
    stored = {_key_without(point, i): point for point in campaign.probe_points}
    ranks = np.argsort(y[:, 0], kind="stable")
    order = list(dict.fromkeys(np.column_stack([ranks[::-1], ranks]).ravel()))
    known = {
        k: probe for k in order if (probe := stored.get(_key_without(x[k], i))) is not None and probe[i] != x[k, i]
    }
    yield from ((point_key(probe), y[k]) for k, probe in known.items())
    moved = _moved(x, i)
    yield from ((point_key(moved[k]), y[k]) for k in order if k not in known)


def _key_without(point: Array, i: int) -> str:
    return point_key(np.delete(point, i))
