"""Setting aside an earlier run's outputs, so that they cannot pass for those of a run that fails or is killed."""

import json
from contextlib import suppress
from pathlib import Path

from otcanonical.codes.fingerprint import OUTPUT_NAMES
from otcanonical.models.files import digest, write_atomically

OUTDATED, _NOTICE = "outdated", "OUTDATED.txt"
#: Runs stay true whatever becomes of a study, and the study may read this very file.
_RUNS = "all-runs.csv"
_BANNER = b'<p class="warnings"><strong>Outdated:</strong> the study was started again after this was written.</p>'


def retire_outputs(folder: Path) -> None:
    """Windows cannot move a file that another program has open. The others are moved, and a notice names it."""
    if names := _listed_files(folder):
        discard_outdated(folder, [_RUNS])
    elif (folder / _NOTICE).exists():
        names = _listed_files(folder / OUTDATED)
    else:
        return
    (folder / OUTDATED).mkdir(exist_ok=True)
    stuck = [name for name in names if name != _RUNS and not _has_moved(folder, name)]
    if not stuck:
        (folder / _NOTICE).unlink(missing_ok=True)
        return
    text = f"These files in {folder} are from an earlier run, and could not be set aside: {', '.join(stuck)}."
    write_atomically(folder / _NOTICE, f"{text}\n".encode())
    raise ValueError(f"{text} They may be open in another program: close them, and run again.")


def _has_moved(folder: Path, name: str) -> bool:
    """Or is gone already."""
    target = folder / OUTDATED / name
    try:
        (folder / name).replace(target)
    except (FileNotFoundError, PermissionError) as error:
        return isinstance(error, FileNotFoundError)
    if name == "report.html":
        write_atomically(target, target.read_bytes().replace(b"<body>", b"<body>" + _BANNER, 1))
    return True


def discard_outdated(folder: Path, current: list[str]) -> None:
    """Remove the files that were set aside, and nothing else."""
    for name in _listed_files(folder / OUTDATED):
        with suppress(FileNotFoundError, PermissionError):
            (folder / OUTDATED / name).unlink()
        if name == _RUNS and name not in current:
            (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        (folder / OUTDATED).rmdir()


def _listed_files(folder: Path) -> list[str]:
    """The files of ours that a folder's result.json lists, and then itself. A filled table is the user's."""
    try:
        record = json.loads((folder / "result.json").read_bytes())
        names = [name for name in (*record["files"], "result.json") if "." in name and OUTPUT_NAMES.fullmatch(name)]
        table = record.get("scenarios_file", {"file": ""})
        return [name for name in names if name != table["file"] or _has_digest(folder / name, table["sha256"])]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _has_digest(path: Path, expected: str) -> bool:
    with suppress(OSError):
        return digest(path) == expected
    return False
