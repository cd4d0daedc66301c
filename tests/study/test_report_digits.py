"""The digits of a report: those that the error supports, rounded so that they never flatter."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from otcanonical.study.reporting.digits import Digits, percent, stated


@pytest.mark.parametrize(
    ("value", "keys", "greatest", "least"),
    [
        (745.7561, {"error": 18}, "746", "745"),
        (745.7561, {"error": 40}, "750", "740"),
        (7.4, {"error": 0.02}, "7.400", "7.400"),
        (-745.7561, {"error": 18}, "-745", "-746"),
        (745.7561, {}, "745.8", "745.7"),
        (745.7561, {"error": 18, "limit": 746}, "745.8", "745"),
        (745.7561, {"error": 18, "limit": 745.75}, "746", "745.756"),
        (1000.00321, {"spread": 0.004}, "1000.00321", "1000.00321"),
        (0.1 + 0.18000000000000005, {"is_share": True}, "0.28", "0.28"),
        (0.28000000000000003, {"limit": 0.28, "is_share": True}, "0.28", "0.28"),
        (1.23e-7, {"error": 0.3, "is_share": True}, "2e-7", "1e-7"),
        (1 - 1.234e-11, {"is_share": True}, "0.999999999988", "0.999999999987"),
        (1 + 1e-14, {"is_share": True}, "1", "1"),
        (2.34567e12, {}, "2.346e12", "2.345e12"),
        (0.0, {}, "0", "0"),
    ],
)
def test_a_worst_case(value, keys, greatest, least):
    digits = Digits.of(value, **keys)
    assert (digits.worst(value, False), digits.worst(value, True)) == (greatest, least)


def test_stated_numbers_keep_their_digits():
    assert [stated(x) for x in (2.1632e6, 0.57735027, -1e-5, 100)] == ["2163200", "0.57735027", "-1e-5", "100"]
    assert (percent(0.57), percent(0.999999999999)) == ("57 %", "99.9999999999 %")


SHARES = st.builds(lambda x, power: x * 10.0**power, st.floats(-1, 1), st.integers(-14, 1))


@settings(max_examples=400)
@given(st.floats(-1, 1), st.integers(-20, 20), SHARES, SHARES, st.booleans(), st.booleans())
def test_rounding_never_flatters_nor_crosses_the_limit(mantissa, power, width, gap, minimise, is_share):
    value = abs(mantissa) if is_share else mantissa * 10.0**power
    error, limit, sign = abs(width * value), value * (1 + gap), -1 if minimise else 1
    digits = Digits.of(value, error, limit, is_share)
    printed, noise = float(digits.worst(value, minimise)), 1e-10 * abs(value) + 1e-320
    assert -noise <= sign * (printed - value) <= max(error / 3, 1e-3 * abs(value)) + noise
    if abs(value - limit) > noise:
        assert (printed > limit, printed < limit) == (value > limit, value < limit)
    ends = value - error, value + error
    low, high = map(float, digits.outwards(*ends).split(" to "))
    assert low <= ends[0] and ends[1] <= high and low - noise <= printed <= high + noise
    assert [(x > limit, x < limit) for x in (low, high)] == [(x > limit, x < limit) for x in ends]
