"""One line of progress, in a terminal or a notebook. Quick work shows none."""

from __future__ import annotations

import sys
import time
from typing import Any

# The line first shows after this many seconds, and is redrawn no more often.
_DELAY = 0.25


class _TerminalLine:
    def __init__(self) -> None:
        self._width = 0

    def show(self, line: str) -> None:
        # Blanks cover the last line on any terminal, which an escape code would not.
        self._width = max(self._width, len(line))
        print(f"\r{line:<{self._width}}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        self.show("")
        print(end="\r", file=sys.stderr, flush=True)


class _NotebookLine:
    def __init__(self, display: Any) -> None:
        self._handle = display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, line: str) -> None:
        self._handle.update({"text/plain": line}, raw=True)

    def clear(self) -> None:
        self.show("")


def _new_line(is_forced: bool) -> _TerminalLine | _NotebookLine | None:
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookLine(ipython.display.display)
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    return _TerminalLine() if is_forced or is_terminal else None


class Progress:
    """Shows how far a call has come. `wanted` is `None` to show it only to a person."""

    def __init__(self, wanted: bool | None) -> None:
        self._wanted = wanted
        self._started = time.monotonic()
        self._shown = self._started
        self._line: _TerminalLine | _NotebookLine | None = None

    def __call__(self, done: int, limit: int, error: float | None) -> None:
        now = time.monotonic()
        if self._wanted is False or now - self._shown < _DELAY:
            return
        self._shown = now
        self._line = self._line or _new_line(bool(self._wanted))
        if self._line is not None:
            state = f"{done} of {limit} runs" if error is None else f"iteration {done} of at most {limit}, error {error:.2g}"
            self._line.show(f"mfg: {state}, {now - self._started:.0f} s")

    def close(self) -> None:
        """Wipe the line."""
        if self._line is not None:
            self._line.clear()
