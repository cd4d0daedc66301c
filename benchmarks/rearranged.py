"""The worst 99.9 % quantile of a sum of Pareto laws by `rearrangement-algorithm`, given their number and some grids."""

import json
import sys
import time

import numpy as np
from rearrangement_algorithm import bounds_VaR

np.seterr(divide="ignore")  # The last quantile is infinite.
size, *grids = map(int, sys.argv[1:])
for steps in grids:
    np.random.seed(0)
    start = time.perf_counter()
    (attained, _), _ = bounds_VaR(0.999, [lambda level: (1 - level) ** -0.5 - 1] * size, steps, method="upper")
    print(json.dumps({"steps": steps, "value": attained, "seconds": time.perf_counter() - start}), flush=True)
