"""The reactors and the flood's envelope beside the last release, and what the first run after installing costs."""

import os
import re
import subprocess
import sys
import tempfile

from benchmarks.common import QUICK, ROOT, few, header, row, sized, timed
from benchmarks.releases import RELEASE, release_python, solve_apart

CASES = {
    "Flood envelope of 30 thresholds, moments": {"kind": "envelope", "count": sized(30, 2)},
    "Reactor, inputs": {"kind": "reactor", "most_inputs": 9},
    "Reactor on a sample, inputs": {"kind": "reactor", "most_inputs": 27},
    "Reactor from 1,000 runs, inputs": {"kind": "reactor", "most_inputs": 27, "count": 1000},
}


def script_seconds(python: str, script: str, **variables: str) -> float:
    """From a folder that is not the checkout."""
    with tempfile.TemporaryDirectory() as folder:
        run = lambda: subprocess.check_output([python, "-E", "-c", script], cwd=folder, env=os.environ | variables)  # noqa: E731
        return timed(run)[1]


def main() -> None:
    example = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[0]
    # The release proves no bound from a formula.
    search_alone = example[: example.index("bound = ")]
    with release_python() as release:
        header("Case", "Value", f"In {RELEASE}", "Seconds", f"In {RELEASE}", "Times faster", "Peak MB", f"In {RELEASE}")
        for name, options in few(CASES.items()):
            for own, old in zip(*(solve_apart(python, **options) for python in (sys.executable, release)), strict=True):
                seconds = f"{own['seconds']:.3g}", f"{old['seconds']:.3g}", f"{old['seconds'] / own['seconds']:.1f}"
                megabytes = round(own["megabytes"]), round(old["megabytes"])
                row(f"{name}: {own['number']}", own["value"], old["value"], *seconds, *megabytes)
        print()
        header("The README's example", "Seconds")
        if not QUICK:
            with tempfile.TemporaryDirectory() as empty_cache:
                row("The first time", f"{script_seconds(sys.executable, example, NUMBA_CACHE_DIR=empty_cache):.1f}")
        for name, python, script in (
            ("Afterwards", sys.executable, example),
            ("Its search alone", sys.executable, search_alone),
            (f"Its search alone, in {RELEASE}", release, search_alone),
            ("`import otcanonical`", sys.executable, "import otcanonical"),
            ("`import openturns`", sys.executable, "import openturns"),
        ):
            row(name, f"{min(script_seconds(python, script) for _ in few(range(3))):.1f}")
