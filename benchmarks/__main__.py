"""Run the benchmarks named on the command line, or all of them. With --quick, only try that they run."""

import importlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if is_quick := "--quick" in sys.argv:
    sys.argv.remove("--quick")
    os.environ["OTCANONICAL_QUICK"] = "1"

#: These compare times or take both cores, so each has the machine to itself.
ALONE = ["reactor", "kriging", "paper_method", "paper_envelopes", "perforation", "peers", "scaling"]
ALONE += ["search", "speed", "ablation", "band_coverage", "by_search", "reactor_verdict"]
ALONE += ["design", "sensitivity", "copulas"]
#: These measure errors, counts and memory, and run two at a time, the longest first.
PAIRED = ["notebooks", "sampled", "enrichment", "knowledge", "intervals", "best_known", "by_hand"]
PAIRED += ["proof", "bound", "verdicts", "tables", "picture"]


def run_apart(name: str) -> str:
    """In a process of its own, whose peak of memory is then that benchmark's."""
    return subprocess.check_output([sys.executable, "-m", "benchmarks", name], text=True)


if names := sys.argv[1:] or (ALONE + PAIRED) * is_quick:
    for name in names:
        if name not in ALONE + PAIRED:
            sys.exit(f"no benchmark is named {name!r}; choose from {', '.join(ALONE + PAIRED)}")
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"benchmarks.{name}").main()
else:
    for group, at_once in ((PAIRED, 2), (ALONE, 1)):
        with ThreadPoolExecutor(at_once) as pool:
            for printed in pool.map(run_apart, group):
                print(printed, end="", flush=True)
