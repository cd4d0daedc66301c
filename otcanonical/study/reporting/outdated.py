"""Setting aside an earlier run's outputs, so that they cannot pass for those of a run that fails or is killed."""

import json
from contextlib import suppress
from pathlib import Path

from otcanonical.codes.fingerprint import OUTPUT_NAMES
from otcanonical.models.files import write_atomically

OUTDATED = "outdated"
#: Runs stay true whatever becomes of a study, and the study may read this very file.
_RUNS = "all-runs.csv"
_BANNER = b'<p class="warnings"><strong>Outdated:</strong> the study was started again after this was written.</p>'


def retire_outputs(folder: Path) -> None:
    names = _listed_files(folder)
    if not names:
        return
    discard_outdated(folder, [_RUNS])
    (folder / OUTDATED).mkdir(exist_ok=True)
    for name in (name for name in names if name != _RUNS):
        with suppress(FileNotFoundError):
            (folder / name).replace(folder / OUTDATED / name)
    if (report := folder / OUTDATED / "report.html").exists():
        write_atomically(report, report.read_bytes().replace(b"<body>", b"<body>" + _BANNER, 1))


def discard_outdated(folder: Path, current: list[str]) -> None:
    """Remove the files that were set aside, and nothing else."""
    for name in _listed_files(folder / OUTDATED):
        (folder / OUTDATED / name).unlink(missing_ok=True)
        if name == _RUNS and name not in current:
            (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        (folder / OUTDATED).rmdir()


def _listed_files(folder: Path) -> list[str]:
    """The files of ours that a folder's result.json lists, and then itself."""
    try:
        listed = json.loads((folder / "result.json").read_bytes())["files"]
        return [name for name in (*listed, "result.json") if "." in name and OUTPUT_NAMES.fullmatch(name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []
