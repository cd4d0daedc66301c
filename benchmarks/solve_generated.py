"""Solves generated problems with whichever release is installed, and prints one line of JSON for each run.

Usage: python solve_generated.py FIRST STEP SEED [CALLS [MOST_INPUTS]]
"""

import json
import sys
import time
import warnings

from generator import COUNT, generate


def main(first: int, step: int, seed: int, calls: int = 0, most_inputs: int = 99) -> None:
    warnings.simplefilter("ignore")
    for number in range(first, COUNT, step):
        problem = generate(number)
        if problem.inputs > most_inputs:
            continue
        problem.algorithm.setSeed(seed)
        if calls:
            problem.algorithm.setMaximumCallsNumber(calls)
        start = time.process_time()
        problem.algorithm.run()
        seconds, result = time.process_time() - start, problem.algorithm.getResult()
        line = {"number": number, "value": problem.value(result), "calls": result.getCallsNumber(), "seconds": seconds}
        print(
            json.dumps(line | {"agreeing": result.getAgreeingStartsNumber(), "warnings": result.getWarnings()}),
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
