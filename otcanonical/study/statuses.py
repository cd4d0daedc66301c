"""The command's exit statuses, and the one that each fault ends in."""

import errno
from concurrent.futures import BrokenExecutor, CancelledError

from otcanonical.problem.model import ModelError

DONE, BAD_INPUT, MODEL_FAILED, STOPPED_EARLY, VIOLATED, UNDECIDED, INTERRUPTED = 0, 2, 3, 4, 5, 6, 130


def explained(error: BaseException) -> tuple[str, int] | None:
    """What to print, and the status. None if the error is a fault of ours, for which a traceback is wanted."""
    # Dask is optional, so its errors are known by name. Some of them are OSErrors.
    kind = type(error)
    if isinstance(error, KeyboardInterrupt):
        return "interrupted", INTERRUPTED
    if isinstance(error, BrokenExecutor) or kind.__name__ == "KilledWorker":
        return f"error: a worker died. {error}", MODEL_FAILED
    if isinstance(error, CancelledError) or kind.__module__.startswith(("distributed.", "tornado.")):
        return (
            "error: the work was cancelled or cut off, as when a Dask scheduler was lost. Start it again.",
            MODEL_FAILED,
        )
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"error: the disk is full, or your quota is. Free some space. ({error})", BAD_INPUT
    if isinstance(error, PermissionError):
        return f"error: a file is open in another program, or you lack the right to it. ({error})", BAD_INPUT
    if isinstance(error, (ModelError, ValueError, OSError)):
        return f"error: {error}", MODEL_FAILED if isinstance(error, ModelError) else BAD_INPUT
    return None
