"""What can go wrong, and the one way in which the package warns."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Iterable

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


class Error(Exception):
    """Any failure of mfg. Its message is the command's, which names the file, the field and the mend."""

    field: str | None
    """The model's key or the argument that is at fault, if that is known."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class ModelError(Error, ValueError):
    """A bad model or argument, or work past a limit. The command exits with 2 for these."""


class RunError(Error, RuntimeError):
    """A run that has no answer, or one that `Result.require_success` does not accept."""


class StorageError(Error, OSError):
    """A result's file could not be written or read, or is damaged."""


class VerificationError(Error):
    """A result is not what its model and its policy give."""


class MFGWarning(UserWarning):
    """A reason to doubt a model or an answer."""


def warn(sentences: Iterable[str]) -> None:
    """Warn of each, at the line of the user's code that called the package."""
    for sentence in sentences:
        frame = inspect.currentframe()
        level = 1
        while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
            frame = frame.f_back
            level += 1
        warnings.warn(sentence, MFGWarning, stacklevel=level)
