"""Solves generated problems with whichever release is installed, and prints one line of JSON for each run."""

import argparse
import json
import time
import warnings

from generator import COUNT, generate

import otcanonical as otc


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="the even problems, in place of the odd ones")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--calls", type=int)
    parser.add_argument("--starts", type=int)
    parser.add_argument("--most-inputs", type=int, default=99)
    parser.add_argument("--count", type=int, default=COUNT, help="only the problems below this number")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for number in range(not options.tuning, options.count, 2):
        problem, solver = generate(number), otc.CanonicalSolver()
        if problem.inputs > options.most_inputs:
            continue
        problem.algorithm.setSolver(solver)
        solver.setSeed(options.seed)
        if options.calls:
            solver.setMaximumCallsNumber(options.calls)
        if options.starts:
            solver.setStartsNumber(options.starts)
        start = time.process_time()
        problem.algorithm.run()
        seconds, result = time.process_time() - start, problem.algorithm.getResult()
        line = {"number": number, "value": problem.value(result), "calls": result.getCallsNumber(), "seconds": seconds}
        print(json.dumps(line), flush=True)


if __name__ == "__main__":
    main()
