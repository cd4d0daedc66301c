"""A stand-in for a simulation code: it reads an input file and writes an output file."""

import sys
from pathlib import Path

if __name__ == "__main__":
    given = dict(line.split(" = ") for line in Path(sys.argv[1]).read_text().splitlines())
    height = (float(given["flow"]) / (9 * float(given["friction"]))) ** 0.6
    Path("output.txt").write_text(f"Flood model\nheight = {height!r} m\n")
