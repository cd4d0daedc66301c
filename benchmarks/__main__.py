"""Run the benchmarks named on the command line, or all of them. With --quick, only try that they run."""

import importlib
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if "--quick" in sys.argv:
    sys.argv.remove("--quick")
    os.environ["OTCANONICAL_QUICK"] = "1"

NAMES = [
    "best_known",
    "search",
    "paper_method",
    "peers",
    "knowledge",
    "perforation",
    "scaling",
    "tables",
    "kriging",
    "reactor",
    "enrichment",
    "by_hand",
    "coverage",
    "sampled",
    "intervals",
    "bound",
    "picture",
]

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"no benchmark is named {name!r}; choose from {', '.join(NAMES)}")
    print(f"\n## {name}\n", flush=True)
    importlib.import_module(f"benchmarks.{name}").main()
