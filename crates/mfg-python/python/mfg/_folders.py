"""A result's folder as bytes, which is how a result is pickled. So a pickle opens in every later release, as a folder does."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from pathlib import Path

from ._native import Solution


class Scratch:
    """A folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="mfg-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def copy(solution: Solution) -> Scratch:
    """A folder that holds `solution`."""
    scratch = Scratch()
    solution.save(scratch.path)
    return scratch


def pack(solution: Solution) -> dict[str, bytes]:
    """The content of each of its files, by its path in the folder."""
    scratch = copy(solution)
    return {file.relative_to(scratch.path).as_posix(): file.read_bytes() for file in scratch.path.rglob("*") if file.is_file()}


def unpack(files: dict[str, bytes]) -> Scratch:
    """A folder of these files."""
    scratch = Scratch()
    for name, content in files.items():
        file = scratch.path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    return scratch
