"""Sums and products that are rounded down, and only if they are not exact.

The error of a float's sum or product is itself a float, which a few more operations find: see Knuth's two-sum and
Dekker's product (Numerische Mathematik 18, 1971). Its sign says which way the result was rounded.
"""

import math
import sys

from otcanonical.kernels.compiling import compiled, elementwise

_LARGEST, _LEAST = sys.float_info.max, math.ulp(0.0)
#: A float less this share of itself is rounded to the next one down, or to the one after.
_STEP = 2.0**-52
_SPLITTER = 2.0**27 + 1
#: Below this, the error of a product may underflow.
_SMALL = 1e-280


@compiled
def _lowered(x: float) -> float:
    return _LARGEST if x == math.inf else x - abs(x) * _STEP - _LEAST


@elementwise
def sum_down(a: float, b: float) -> float:
    total = a + b
    part = total - a
    error = (a - (total - part)) + (b - part)
    return total if error >= 0 else _lowered(total)


@compiled
def _product_down(a: float, b: float) -> float:
    """An infinite end is never reached, so its product with 0 is 0."""
    if a == 0 or b == 0:
        return 0.0
    product = a * b
    a_high, b_high = _SPLITTER * a - (_SPLITTER * a - a), _SPLITTER * b - (_SPLITTER * b - b)
    a_low, b_low = a - a_high, b - b_high
    error = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
    if 0 <= error < math.inf and _SMALL < abs(product) < math.inf:
        return product
    return max(_lowered(product), 0.0) if (a > 0) == (b > 0) else _lowered(product)


@elementwise
def least_product(a_low: float, a_high: float, b_low: float, b_high: float) -> float:
    """Of a number from each of two intervals."""
    if a_low >= 0:
        return _product_down(a_low if b_low >= 0 else a_high, b_low)
    if a_high <= 0:
        return _product_down(a_high if b_high <= 0 else a_low, b_high)
    return min(_product_down(a_low, b_high), _product_down(a_high, b_low))
