"""A progress bar for each stage of a study, shown on a terminal only."""

from typing import Any

from tqdm import tqdm


class Progress:
    """One bar at a time: naming another stage replaces it."""

    def __init__(self, visible: bool) -> None:
        self._visible = visible
        self._stage = ""
        self._bar: Any = None

    def show(self, stage: str, done: float, total: float = 100) -> None:
        if stage != self._stage:
            self.close()
            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
            self._bar = tqdm(
                desc=stage, total=total, leave=False, disable=None if self._visible else True, bar_format=layout
            )
            self._stage = stage
        self._bar.total, self._bar.n = total, done
        self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._stage, self._bar = "", None
