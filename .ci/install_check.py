"""Install the source archive, a wheel and the last commit's git URL, each in a new environment, and use each."""

import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
#: They read the data, the stored formats and the manual, so they show that the archive's tests can run.
ARCHIVE_TESTS = ["tests/test_docstrings.py", "tests/study/test_study.py", "-k", "released or reference or shipped"]


def run(*command: str | Path, folder: Path) -> None:
    subprocess.run(command, cwd=folder, check=True)


def check_archive(archive: Path, folder: Path) -> None:
    """It holds every tracked file but those of git itself, and its tests run where it is unpacked."""
    with tarfile.open(archive) as file:
        file.extractall(folder, filter="data")
    source = folder / archive.name.removesuffix(".tar.gz")
    tracked = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines()
    if missing := [name for name in tracked if not (name.startswith(".git") or (source / name).exists())]:
        sys.exit(f"the source archive lacks {', '.join(missing)}; add them to MANIFEST.in")
    run(sys.executable, "-m", "pytest", "--quiet", *ARCHIVE_TESTS, folder=source)


def check_install(source: str | Path, folder: Path) -> None:
    """Runs the README's example, then its study."""
    example = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    programs = folder / "env" / "bin"
    folder.mkdir()
    run(sys.executable, "-m", "venv", "env", folder=folder)
    run(programs / "python", "-m", "pip", "install", "--quiet", "--no-compile", source, folder=folder)
    if not any(folder.glob("env/lib/*/site-packages/otcanonical/py.typed")):
        sys.exit(f"{source} installs no py.typed")
    run(programs / "python", "-c", example, folder=folder)
    run(programs / "otcanonical", "example", "flood", folder=folder)
    run(programs / "otcanonical", "run", "flood.toml", "--output", "results", folder=folder)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # This builds the wheel from the archive.
        run(sys.executable, "-m", "build", "--quiet", "--quiet", "--outdir", folder, ROOT, folder=folder)
        [archive], [wheel] = folder.glob("*.tar.gz"), folder.glob("*.whl")
        run(sys.executable, "-m", "twine", "check", "--strict", archive, wheel, folder=folder)
        check_archive(archive, folder)
        for kind, source in {"archive": archive, "wheel": wheel, "git": f"git+{ROOT.as_uri()}"}.items():
            check_install(source, folder / kind)


if __name__ == "__main__":
    main()
