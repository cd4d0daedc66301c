"""Install a wheel, then the git URL of the last commit, each in a new environment, and run the README's example."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(*command: str | Path, folder: Path) -> None:
    subprocess.run(command, cwd=folder, check=True)


def main() -> None:
    example = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT, folder=folder)
        for k, source in enumerate([next(folder.glob("*.whl")), f"git+{ROOT.as_uri()}"]):
            run(sys.executable, "-m", "venv", f"env{k}", folder=folder)
            python = folder / f"env{k}" / "bin" / "python"
            run(python, "-m", "pip", "install", "--quiet", "--no-compile", source, folder=folder)
            run(python, "-c", example, folder=folder)


if __name__ == "__main__":
    main()
