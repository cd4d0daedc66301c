"""Finding the inputs that never reach a code, as when it reads another deck than the one that was filled in.

A surrogate cannot tell no effect from a slight one. So where it shows none, the code is run again at an earlier point
with that input alone changed. Such a run is a probe. It is stored like any other, and is not fitted.
"""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor

import numpy as np

from otcanonical.arrays import Array
from otcanonical.codes.store import point_key
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.study.reading.inputs import Remarks
from otcanonical.study.running.campaign import Campaign

#: A fit gives an input that has no effect one of up to this share of the output's deviation, and of its own error.
SPURIOUS_SHARE, SPURIOUS_ERRORS = 0.02, 2.0
#: An input may have no effect at one point, as where another factor is 0. It is idle if it has none at this many.
PROBES = 2
#: A probe contradicts the fit if it shows this many times the effect that a fit can miss.
CONTRADICTION = 10.0


def probed(
    campaign: Campaign,
    predict: Callable[[Array], Array],
    error: float,
    remarks: Mapping[str, Remarks],
    executor: Executor | None,
) -> list[Diagnostic]:
    """The doubts on the inputs. `error` is the root mean square of the fit's errors."""
    runs = np.array([[*point, record.value] for point, record in campaign.code.log if not record.failure])
    if not runs.size or not np.ptp(runs[:, -1]):
        return []
    x, y = runs[:, :-1], runs[:, -1]
    unseen = SPURIOUS_SHARE * y.std() + SPURIOUS_ERRORS * error
    names, widths = list(remarks), np.ptp(x, axis=0)
    declared = [np.inf if own.lipschitz is None else own.lipschitz for own in remarks.values()]
    # A study may itself say that an effect is slight. The factor leaves room to round the constant that we suggest.
    unvouched = [i for i, width in enumerate(widths) if width and declared[i] * width > 2 * unseen]
    suspects = [i for i in unvouched if _effect(predict, x, i) <= unseen]
    pairs = {i: _pairs(x, y, i, campaign) for i in suspects}
    changes = dict.fromkeys(suspects, 0.0)
    for _ in range(PROBES):
        next_pairs = {i: pair for i in suspects if changes[i] == 0 and (pair := next(pairs[i], None))}
        records = campaign.probe([key for key, _ in next_pairs.values()], executor)
        # A probe that fails gives NaN, which shows an effect too.
        changes |= {i: abs(one.value - base) for (i, (_, base)), one in zip(next_pairs.items(), records, strict=True)}
    doubts = []
    if idle := [i for i in suspects if changes[i] == 0]:
        slopes = [{"name": names[i], "slope": unseen / widths[i]} for i in idle]
        doubts.append(catalogue.IDLE_INPUTS(names=[names[i] for i in idle], slopes=slopes))
    if hidden := [{"name": names[i], "change": changes[i]} for i in suspects if changes[i] > CONTRADICTION * unseen]:
        doubts.append(catalogue.HIDDEN_EFFECT(inputs=hidden))
    return doubts


def _effect(predict: Callable[[Array], Array], x: Array, i: int) -> float:
    """The root mean square of the changes, as the input goes to its further end from each run."""
    return float(np.sqrt(np.mean((predict(_moved(x, i)) - predict(x)) ** 2)))


def _moved(x: Array, i: int) -> Array:
    """Each point with the lowest or the highest value of input i among the points, whichever is further."""
    low, high, moved = x[:, i].min(), x[:, i].max(), x.copy()
    moved[:, i] = np.where(x[:, i] - low > high - x[:, i], low, high)
    return moved


def _pairs(x: Array, y: Array, i: int, campaign: Campaign) -> Iterator[tuple[str, float]]:
    """Each probe's key, and the output of the run that it is compared with.

    Stored probes come first. Then come the greatest and the least outputs in turn, where the worst cases lie.
    """
    stored = {_key_without(point, i): point for point in campaign.probe_points}
    ranks = np.argsort(y, kind="stable")
    order = list(dict.fromkeys(np.column_stack([ranks[::-1], ranks]).ravel()))
    known = {
        k: probe for k in order if (probe := stored.get(_key_without(x[k], i))) is not None and probe[i] != x[k, i]
    }
    yield from ((point_key(probe), y[k]) for k, probe in known.items())
    moved = _moved(x, i)
    yield from ((point_key(moved[k]), y[k]) for k in order if k not in known)


def _key_without(point: Array, i: int) -> str:
    return point_key(np.delete(point, i))
