"""Rows that summarise the runs, such as their mean, and are no runs themselves.

They are known by their numbers, so the language of their label does not matter: in every column, such a row holds the
same statistic of the runs. A label that is unlike those of the runs gives away other summaries, such as percentiles.
"""

import re
import warnings
from collections import Counter

import numpy as np

from otcanonical.arrays import Array
from otcanonical.text.cells import is_error

#: Summaries are sought among this many rows at either end. Between those, only exact means and sums are.
END_ROWS = 16
LEAST_RUNS = 5
#: As shares of a column's deviation: how far from a statistic is still exact, what a summary typed by hand or of a
#: few runs less may add to its rounding, and the most that is allowed in all.
EXACT, SLACK, LOOSEST = 1e-5, 0.02, 0.1
#: Labels have a usual form if this share of the rows has it.
USUAL = 0.6
#: What a row is said to be if its numbers do not show it.
ODD_LABEL, COMMENT = "labelled unlike the runs", "a comment"


def summary_rows(values: Array, labels: list[str]) -> dict[int, str]:
    """What each such row is, by its index in `values`, of shape (rows, columns)."""
    forms = [re.sub(r"\d+", "0", label) for label in labels]
    usual, count = Counter(forms).most_common(1)[0]
    is_numbered = "0" in usual and count >= USUAL * len(forms)
    has_usual_form = count >= USUAL * len(forms) and (is_numbered or not usual)
    is_odd = np.array([has_usual_form and form != usual and _is_word(form) for form in forms])
    is_run = _numbered_runs(labels, forms, usual) if is_numbered else np.zeros(len(forms), dtype=bool)
    found: dict[int, str] = {}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # About columns that hold nothing but NaN.
        for order in (np.arange(len(values)), np.arange(len(values))[::-1]):
            order = order[[index not in found for index in order]]
            block = _closing_block(values[order], is_odd[order], is_run[order])
            found |= {int(order[k]): what for k, what in block.items()}
        for k in (int(k) for k in np.flatnonzero(is_odd)[: 4 * END_ROWS] if k not in found):
            for runs in (values[:k][~is_odd[:k]], values[~is_odd]):
                if len(runs) >= LEAST_RUNS and (name := _statistic_of(values[k], _statistics(runs), True)):
                    found[k] = f"the runs' {name}"
        order = np.array([index for index in range(len(values)) if index not in found])
        found |= {int(order[k]): what for k, what in _inner_rows(values[order], is_run[order]).items()}
    commented = [k for k, label in enumerate(labels) if label.startswith("#") and not is_error(label)]
    return found | dict.fromkeys(commented if len(commented) < len(labels) / 2 else [], COMMENT)


def statistic_in_column(value: float, others: Array) -> str:
    """The statistic of some values that another one is, to its last digit, if any."""
    if others.size < 2:
        return ""
    tolerance = min(_last_unit(value) / 2, LOOSEST * others.std()) + EXACT * others.std()
    statistics = _statistics(others[:, None])
    return next((name for name, statistic in statistics.items() if abs(statistic[0] - value) <= tolerance), "")


def _is_word(form: str) -> bool:
    """Whether a label is text, and neither a spreadsheet's error nor a run's number with a suffix, as in 12b."""
    return bool(re.match(r"[^\d#+-]", form) or "%" in form) and not is_error(form.replace("0", "000"))


def _numbered_runs(labels: list[str], forms: list[str], usual: str) -> Array:
    """Rows whose label follows that of a neighbour. A statistic of the runs' numbers does not."""
    numbers = np.array([float("".join(re.findall(r"\d", label)) or "nan") for label in labels])
    numbers[np.array(forms) != usual] = np.nan
    is_next = np.diff(numbers) == 1
    return np.pad(is_next, (1, 0)) | np.pad(is_next, (0, 1))


def _closing_block(values: Array, is_odd: Array, is_run: Array) -> dict[int, str]:
    """The longest block at the end whose rows each summarise the rows before it, or have an odd label."""
    for start in range(max(len(values) - END_ROWS, LEAST_RUNS), len(values)):
        if is_run[start:].any():
            continue
        statistics = _statistics(values[:start])
        names = [_statistic_of(row, statistics, values.shape[1] > 2) for row in values[start:]]
        if all(name or odd for name, odd in zip(names, is_odd[start:], strict=True)):
            return {start + k: f"the runs' {name}" if name else ODD_LABEL for k, name in enumerate(names)}
    return {}


def _inner_rows(values: Array, is_run: Array) -> dict[int, str]:
    """Exact means and sums of the rows above, all or since the last summary, and the summaries under them."""
    found: dict[int, str] = {}
    tolerance = EXACT * np.nanstd(values, axis=0)
    # Of shape (2, columns): over all the runs so far, and over those since the last summary.
    sums, counts = np.zeros((2, 2, values.shape[1]))
    above: list[int] = []
    for k, row in enumerate(values):
        if k - 1 in found and not is_run[k] and (name := _statistic_of(row, _statistics(values[above]), False)):
            found[k] = f"the {name} of the runs above"
            continue
        is_match = (np.abs(np.array([sums / counts, sums]) - row) <= tolerance).all(axis=2) & (
            counts >= LEAST_RUNS
        ).all(1)
        if is_match.any() and not is_run[k]:
            found[k] = f"the {'mean' if is_match[0].any() else 'sum'} of the runs above"
            continue
        if k - 1 in found:
            sums[1], counts[1], above = 0, 0, []
        sums, counts = sums + np.nan_to_num(row), counts + np.isfinite(row)
        above.append(k)
    return found


def _statistics(runs: Array) -> dict[str, Array]:
    runs = np.where(np.isfinite(runs), runs, np.nan)
    count, deviation = np.isfinite(runs).sum(axis=0), np.nanstd(runs, axis=0, ddof=1)
    percents = (1, 2.5, 5, 10, 25, 75, 90, 95, 97.5, 99)
    return {
        "mean": np.nanmean(runs, axis=0),
        "standard deviation": deviation,
        "population standard deviation": np.nanstd(runs, axis=0),
        "median": np.nanmedian(runs, axis=0),
        "sum": np.nansum(runs, axis=0),
        "minimum": np.nanmin(runs, axis=0),
        "maximum": np.nanmax(runs, axis=0),
        "count": count,
        "variance": deviation**2,
        "standard error": deviation / np.sqrt(count),
        "range": np.nanmax(runs, axis=0) - np.nanmin(runs, axis=0),
        **dict(zip((f"{p} % quantile" for p in percents), np.nanpercentile(runs, percents, axis=0), strict=True)),
    }


def _statistic_of(row: Array, statistics: dict[str, Array], is_wide: bool) -> str:
    """The statistic that a row holds, if any. In two columns a run may come near one by chance: no slack then."""
    known, deviation = np.isfinite(row), statistics["standard deviation"]
    if known.sum() < max(2, row.size - 1):
        return ""
    rounding = np.array([_last_unit(x) / 2 for x in row])
    is_wide = is_wide and known.sum() > 2
    usual = np.minimum(rounding + is_wide * SLACK * deviation, (LOOSEST if is_wide else SLACK / 2) * deviation)
    for name, statistic in statistics.items():
        # A sorted table ends near its own maximum, so the extremes and quantiles get no slack.
        is_extreme = name.endswith(("imum", "quantile"))
        tolerance = np.minimum(rounding, usual / 2) * is_wide if is_extreme else usual
        if (np.abs(row - statistic) <= tolerance + EXACT * np.maximum(deviation, np.abs(row) / 100))[known].all():
            return name
    return ""


def _last_unit(x: float) -> float:
    """The place of a number's last digit that is not 0: 10 for 1750."""
    if not (x and np.isfinite(x)):
        return 0.0
    mantissa, exponent = np.format_float_scientific(x, trim="-").split("e")
    return 10.0 ** (int(exponent) - len(mantissa.partition(".")[2]))
