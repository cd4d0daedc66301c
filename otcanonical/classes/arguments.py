"""The kinds of value that users may pass. Each is checked where it is taken."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import openturns as ot
from numpy.typing import ArrayLike

#: A list, an array, a pandas object, a point or a sample.
Numbers: TypeAlias = ArrayLike | ot.Point | ot.Sample
Number: TypeAlias = float | Fraction | Decimal
#: An exact value, or a pair (low, high).
Stated: TypeAlias = Number | Sequence[Number]
Distribution: TypeAlias = ot.Distribution | ot.DistributionImplementation
#: A joint law, or a law or None for each input.
Nominal: TypeAlias = Distribution | Sequence[Distribution | None]
AnyFunction: TypeAlias = ot.Function | ot.FunctionImplementation | ot.OpenTURNSPythonFunction
Operator: TypeAlias = ot.ComparisonOperator | ot.ComparisonOperatorImplementation | str
Solver: TypeAlias = ot.OptimizationAlgorithm | ot.OptimizationAlgorithmImplementation
