"""The half of the package that is in Rust. It is no public API. Summaries cross as JSON text."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

from ._arguments import Floats, PathLike
from ._game import Shape
from ._jobs import Call, Choices, Text
from ._sweeps import Grid, Report

__all__ = [
    "SCHEMA",
    "VERSION",
    "Game",
    "Moves",
    "Plan",
    "Solution",
    "Sweep",
    "Task",
    "bundled",
    "compare",
    "merge",
    "panic_on_purpose",
    "read_file",
    "record_of",
    "run_command",
]

VERSION: str
SCHEMA: str

@final
class Moves:
    """One step's transitions, with a row for each pair. A row whose sum is within `slack` of 1 is scaled to 1."""

    @staticmethod
    def dense(chances: Floats, states: int, slack: float) -> Moves:
        """From an array in C order whose last axis is the next state."""

    @staticmethod
    def sparse(count: int, pairs: NDArray[np.int64], states: NDArray[np.int64], chances: Floats, slack: float) -> Moves:
        """From the pair, the next state and the chance of each entry, in a game of `count` pairs."""

@final
class Game:
    """A game whose rules are functions of the step and the joint masses, or their fixed answers."""

    def __new__(
        cls, shape: Shape, rewards: Callable[[int, Floats], Floats] | Floats, moves: Callable[[int, Floats], Moves] | Moves
    ) -> Game: ...
    def keep_memo(self, memo: str) -> None:
        """Have its results keep what is needed to build it again."""

@final
class Task:
    """A checked model, and how to solve it."""

    @staticmethod
    def of_file(text: Text, choices: Choices, call: Call) -> Task:
        """Make the changes to a model file, and check it."""

    @staticmethod
    def of_code(game: Game, choices: Choices) -> Task:
        """Check the choices for a game that is given as code."""

    def warnings(self) -> list[str]:
        """What the model says that has no effect or may mislead."""

    def solve(self, call: Call) -> tuple[Solution, BaseException | None]:
        """The solution, and the exception that interrupted it."""

    def check(self, call: Call) -> str:
        """The model's outline."""

    def cfr(self, players: int, call: Call) -> tuple[str, BaseException | None]:
        """The summary of CFR, and the exception that interrupted it."""

@final
class Solution:
    """An answer, fresh from a solver or opened from a folder."""

    @staticmethod
    def open(folder: PathLike, game: Game | None) -> Solution:
        """Open a folder. With a game, verify that too."""

    def sketches(self, page: str, time: float | None) -> str:
        """The pictures of its `page`, as plain marks."""

    def summary(self) -> str:
        """The content of `result.json`."""

    def is_poor(self) -> bool:
        """Whether the answer was judged poor."""

    def require_success(self) -> None:
        """Fail if the run was interrupted, diverged, or missed its tolerance."""

    def describe(self) -> tuple[str, list[list[str]], str]:
        """The title and the ending, the rows of figures, and what the certificate says."""

    def equilibria(self) -> list[Solution]:
        """Those that it lists."""

    def arrays(self) -> dict[str, tuple[Floats, list[tuple[str, list[str] | None]]]]:
        """Each array, with the name and the labels of each axis."""

    def tables(self) -> dict[str, dict[str, NDArray[Any] | list[str]]]:
        """Each table's columns."""

    def memo(self) -> str | None:
        """What `Game.keep_memo` was given."""

    def page(self) -> str:
        """The text of its report."""

    def evaluate(self, count: int, at: Sequence[tuple[str, Floats | str]]) -> tuple[dict[str, Floats], int]:
        """Its numbers at `count` points, and how many of those are extrapolated."""

    def simulate(self, players: int, trials: int, seed: int, call: Call) -> str:
        """The summary of a simulation."""

    def save(self, folder: PathLike) -> tuple[Path, str]:
        """Write it, and return the folder that it went to and the summary there."""

    def verify(self, call: Call) -> str:
        """The summary of an audit that found no disagreement."""

@final
class Plan:
    """A sweep whose runs are done elsewhere."""

    def pending(self) -> list[tuple[int, list[tuple[str, str]]]]:
        """Each run that is still to be done, with its own changes."""

    def keep(self, run: int, record: str) -> None:
        """Keep what `record_of` gave for a run."""

    def lose(self, run: int, reason: str) -> None:
        """Note that a run never came back."""

    def finish(self, known: list[str], was_interrupted: bool) -> Report:
        """Write the table and the plots, if there is a folder. The `known` warnings are left out."""

@final
class Sweep:
    """Solves of one model for every combination of some values."""

    def __new__(cls, text: Text, choices: Choices, grid: Grid) -> Sweep: ...
    def run(self, known: list[str], call: Call) -> tuple[Report, BaseException | None]:
        """Do the runs here. The exception is the one that interrupted them."""

    def plan(self) -> Plan:
        """Open or start its folder."""

def run_command(arguments: list[str]) -> int:
    """Run the `mfg` command, and return its exit code."""

def panic_on_purpose() -> None:
    """Panic inside a call, so that a test can see what becomes of that."""

def bundled() -> list[tuple[str, str, str]]:
    """The name, the kind and the title of each bundled model."""

def read_file(path: PathLike) -> tuple[str, Path, str]:
    """The name, the folder and the JSON of a model file or a bundled model."""

def compare(solutions: list[Solution], out: PathLike | None) -> tuple[str, list[str]]:
    """The comparison's summary and its warnings."""

def merge(folders: list[Path], out: PathLike) -> Report:
    """Join the shards of a sweep."""

def record_of(text: Text, choices: Choices, call: Call) -> str:
    """Do one run of a sweep."""
