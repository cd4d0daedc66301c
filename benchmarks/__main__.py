"""Run the benchmarks named on the command line, or the manual's. With --quick, only try that they run."""

import importlib
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if is_quick := "--quick" in sys.argv:
    sys.argv.remove("--quick")
    os.environ["OTCANONICAL_QUICK"] = "1"

#: These compare times or take both cores, so each has the machine to itself.
ALONE = ["paper_method", "paper_envelopes", "perforation", "peers", "kriging", "copulas", "speed"]
ALONE += ["search", "sensitivity", "band_coverage", "by_search"]
#: These mostly measure errors, counts and memory, and run two at a time, the longest first.
PAIRED = ["notebooks", "proof", "design", "bound", "intervals", "sampled", "verdicts", "knowledge", "scaling"]
PAIRED += ["best_known", "reactor", "by_hand", "tables", "picture"]
#: These serve to tune the search and the enrichment. Each takes about ten minutes, and the manual quotes neither.
ON_REQUEST = ["ablation", "reactor_verdict"]
ALL = ALONE + PAIRED + ON_REQUEST


def run_apart(name: str) -> str:
    """In a process of its own, whose peak of memory is then that benchmark's."""
    return subprocess.check_output([sys.executable, "-m", "benchmarks", name], text=True)


def main() -> None:
    if names := sys.argv[1:] or (ALL if is_quick else []):
        for name in names:
            if name not in ALL:
                sys.exit(f"no benchmark is named {name!r}; choose from {', '.join(ALL)}")
            print(f"\n## {name}\n", flush=True)
            start = time.monotonic()
            importlib.import_module(f"benchmarks.{name}").main()
            print(f"\nThis section took {time.monotonic() - start:.0f} s.", flush=True)
        return
    start = time.monotonic()
    for group, at_once in ((ALONE, 1), (PAIRED, 2)):
        with ThreadPoolExecutor(at_once) as pool:
            for printed in pool.map(run_apart, group):
                print(printed, end="", flush=True)
    print(f"\nThe whole benchmark took {(time.monotonic() - start) / 60:.0f} minutes.")


if __name__ == "__main__":
    main()
