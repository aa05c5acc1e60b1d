"""An answer to a game, with its certificate."""

from __future__ import annotations

import contextlib
import html
import json
import math
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _folders, _plotting
from ._arguments import Floats, PathLike, number, path, reals, refusal, whole, word
from ._errors import Error, ModelError, warn
from ._extras import need
from ._game import FiniteGame, Reading
from ._jobs import Call, thread_count
from ._native import Solution

Table = dict[str, NDArray[Any]]

_REPORT_HEIGHT = 700


class _Array(NamedTuple):
    values: Floats
    axes: list[tuple[str, list[str] | None]]


def _frozen(values: Any) -> NDArray[Any]:
    """An array that cannot be changed, since a change would reach neither `save` nor `verify`."""
    array = np.asarray(values)
    array.flags.writeable = False
    return array


class Result:
    """An answer to a game, from `solve` or `load`.

    Each of its arrays, its tables and the entries of its summary is also an attribute: `result.flow`, `result.moments`,
    `result.cost`. Which it has depends on the kind of game; `dir(result)` lists them. In a notebook it shows its report.
    """

    summary: dict[str, Any]
    """The content of `result.json`."""

    def __init__(self, solution: Solution, reading: Reading | None = None, scratch: _folders.Scratch | None = None) -> None:
        self._solution = solution
        self._reading = reading
        # The folder that an unpickled result reads must last as long as it does.
        self._scratch = scratch
        self.summary = json.loads(solution.summary())

    @property
    def exploitability(self) -> float:
        """What one player could still gain by acting otherwise. It is NaN if the run was stopped before its certificate."""
        found = self.summary.get("exploitability")
        return math.nan if found is None else float(found)

    @property
    def value(self) -> float:
        """A player's expected total reward, in a game in discrete time. One in continuous time has a `cost`."""
        return float(self._named("value", self.summary))

    @property
    def is_poor(self) -> bool:
        """Whether the answer was judged poor. One of its `warnings` then gives the numbers."""
        return self._solution.is_poor()

    def require_success(self) -> None:
        """Raise `RunError` if the run diverged, was interrupted, or did not reach its tolerance."""
        self._solution.require_success()

    @property
    def flow(self) -> Floats:
        """The share of all players in each state, of shape (steps, states)."""
        return np.asarray(self._named("flow", self.arrays))

    @property
    def policy(self) -> Floats:
        """The chance of each action, of shape (steps, states, actions)."""
        return np.asarray(self._named("policy", self.arrays))

    @cached_property
    def _arrays(self) -> dict[str, _Array]:
        return {name.replace("-", "_"): _Array(_frozen(values), axes) for name, (values, axes) in self._solution.arrays().items()}

    @property
    def arrays(self) -> dict[str, Floats]:
        """Each array of the result's folder, by its file's name. They are read-only."""
        return {name: array.values for name, array in self._arrays.items()}

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        """The names of each array's axes, such as `("step", "state")` for the flow."""
        return {name: tuple(axis for axis, _ in array.axes) for name, array in self._arrays.items()}

    @property
    def coords(self) -> dict[str, list[str] | list[int]]:
        """What each place along an axis stands for: its name in the model, or else its number."""
        return {
            axis: list(range(length)) if labels is None else list(labels)
            for array in self._arrays.values()
            for (axis, labels), length in zip(array.axes, array.values.shape, strict=True)
        }

    def to_xarray(self) -> Any:
        """The arrays as an `xarray.Dataset`, with their `dims` and `coords`."""
        dims = self.dims
        return need("xarray", "xarray").Dataset({name: (dims[name], values) for name, values in self.arrays.items()}, self.coords)

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Each table of the result's folder, by its file's name, as a dict of columns. `pandas.DataFrame` takes one as it is."""
        return {name: {key: _frozen(column) for key, column in table.items()} for name, table in self._solution.tables().items()}

    @cached_property
    def equilibria(self) -> list[Result]:
        """The different equilibria that `solve(..., equilibria=K)` found."""
        return [Result(solution, self._reading, self._scratch) for solution in self._solution.equilibria()]

    def _named(self, name: str, among: dict[str, Any]) -> Any:
        if name not in among:
            figures = [key for key, entry in self.summary.items() if isinstance(entry, float)]
            known = ", ".join([*figures, *self.arrays, *self.tables])
            raise AttributeError(f"this {self.summary.get('kind')} result has no `{name}`; it has {known}, and more in its `summary`")
        return among[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "summary":
            raise AttributeError(name)
        return self._named(name, self.summary if name in self.summary else {**self.arrays, **self.tables})

    def __dir__(self) -> list[str]:
        absent = {"value", "flow", "policy"}
        return sorted({*super().__dir__()} - absent | {*self.summary, *self.arrays, *self.tables})

    def eval(self, /, **at: ArrayLike) -> dict[str, Any]:
        """A continuous solution at the time `t` and at each state, given by name. The arguments broadcast.

        It returns each control by its name, and `value` and `density` where the method has them, in the arguments' shape.

            result.eval(t=0.5, x=numpy.linspace(-1, 1, 50))["a"]
        """
        words = [(name, given) for name, given in at.items() if isinstance(given, str)]
        arrays = {name: _coordinates(name, given) for name, given in at.items() if not isinstance(given, str)}
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"`{name}` {array.shape}" for name, array in arrays.items())
            raise ModelError(f"the shapes {shapes} do not broadcast; for a grid, give one as a column, as in t[:, None]") from None
        count = math.prod(shape)
        numbers = [(name, np.broadcast_to(array, shape).flatten()) for name, array in arrays.items()]
        columns, extrapolated = self._solution.evaluate(count, [*numbers, *words])
        if extrapolated:
            warn([f"{extrapolated} of {count} points lie outside the region that the solver saw, so their numbers are extrapolated"])
        return {name: column.reshape(shape)[()] for name, column in columns.items()}

    def simulate(self, players: int, trials: int = 400, seed: int = 0, *, threads: int | None = None) -> dict[str, Any]:
        """Let so many players follow the policy, and measure how far they are from the mean field, as `mfg simulate --json` does."""
        counts = whole("players", players), whole("trials", trials), whole("seed", seed)
        return dict(json.loads(self._solution.simulate(*counts, Call(thread_count(threads)))))

    def save(self, folder: PathLike) -> Path:
        """Write the folder that `mfg solve --out` writes, and return its path. An earlier result there is replaced whole.

        An interrupted run never replaces a finished one. It goes beside that, with a warning.
        """
        wanted = path("folder", folder)
        written, summary = self._solution.save(wanted)
        self.summary = json.loads(summary)
        if written != wanted:
            warn([f"the finished result in {wanted} was kept; the partial one is in {written}"])
        return written

    def verify(self, game: FiniteGame | None = None, *, threads: int | None = None) -> dict[str, Any]:
        """Work out every figure and table again from the model and the policy, and return them, as `mfg verify --json` does.

        It raises `VerificationError` if any disagrees. A stored result of a game that was given as code needs that `game`.
        """
        if game is None:
            return dict(json.loads(self._solution.verify(Call(thread_count(threads)))))
        scratch = _folders.copy(self._solution)
        return open_result(scratch.path, game).verify(threads=threads)

    @cached_property
    def report(self) -> str:
        """The text of `report.html`."""
        return self._solution.page()

    def plot(self, picture: str | None = None, *, time: float | None = None, ax: Any = None) -> Any:
        """Draw the report's pictures with matplotlib, and return the figure.

        Args:
            picture: Words from a title, to draw only the pictures that have them.
            time: The step or time that moving pictures show; by default, one at which the crowd is under way.
            ax: Axes to draw the first of the pictures on.
        """
        sketches = json.loads(self._solution.sketches(self.report, None if time is None else number("time", time)))
        if not sketches:
            raise ModelError("this result has nothing to draw")
        words = "" if picture is None else word("picture", picture).lower()
        chosen = [sketch for sketch in sketches if words in sketch["title"].lower()]
        if not chosen:
            raise refusal("picture", picture, "words from one of " + ", ".join(repr(sketch["title"]) for sketch in sketches))
        return _plotting.figure(chosen, ax)

    def to_mfglib(self, game: FiniteGame | None = None) -> Any:
        """The policy as MFGLib's tensor. A stored result needs the `game` that `from_mfglib` gave."""
        reading = self._reading if game is None else self._reading_of(game)
        if reading is None or reading.to_mfglib is None:
            raise refusal("game", game, "the one from `from_mfglib` that this result solves")
        return reading.to_mfglib(self)

    def to_openspiel(self, game: FiniteGame | None = None) -> Any:
        """The policy as an OpenSpiel `Policy`. A stored result needs the `game` that `from_openspiel` gave."""
        reading = self._reading if game is None else self._reading_of(game)
        if reading is None or reading.to_openspiel is None:
            raise refusal("game", game, "the one from `from_openspiel` that this result solves")
        return reading.to_openspiel(self)

    def _reading_of(self, game: FiniteGame) -> Reading:
        if not isinstance(game, FiniteGame):
            raise refusal("game", game, "a game from `FiniteGame`, `from_mfglib` or `from_openspiel`")
        if self.summary.get("kind") != "code" or "policy" not in self.arrays:
            raise ModelError("this result is not of a game that was given in Python; leave out `game`", "game")
        return game._reading_for(self, self._solution.memo())

    def __repr__(self) -> str:
        opening, rows, meaning = self._solution.describe()
        width = max((len(name) for name, *_ in rows), default=0)
        return "\n".join([opening, *(f"  {name:<{width}}  {'  '.join(cells)}" for name, *cells in rows), meaning])

    def _repr_html_(self) -> str:
        # In a frame of its own, the report's style and script cannot reach the notebook.
        frame = f'sandbox="allow-scripts allow-downloads" style="width: 100%; height: {_REPORT_HEIGHT}px; border: 0"'
        return f'<iframe title="The report" {frame} srcdoc="{html.escape(self.report)}"></iframe>'

    def __reduce__(self) -> tuple[Any, ...]:
        # A game's functions may not pickle, so it stays behind.
        return unpickle, (_folders.pack(self._solution), list(self.summary))


def _coordinates(name: str, given: ArrayLike) -> Floats:
    array = reals(given)
    if array is None:
        raise refusal(name, given, "a number or an array of numbers")
    return array.astype(np.float64)


def open_result(folder: Path, game: FiniteGame | None) -> Result:
    """The result in `folder`. With a `game`, that is verified to be its own."""
    result = Result(Solution.open(folder, None))
    if game is not None:
        reading = result._reading_of(game)
        result = Result(Solution.open(folder, reading.native), reading)
    # Read now, they outlast the folder. One that is damaged says so when it is asked for, and in `verify`.
    for part in ("_arrays", "tables"):
        with contextlib.suppress(Error):
            getattr(result, part)
    return result


def unpickle(files: dict[str, bytes], keys: list[str]) -> Result:
    """The result that `Result.__reduce__` took apart. Pickles name this function, so it must keep its name and arguments."""
    scratch = _folders.unpack(files)
    result = Result(Solution.open(scratch.path, None), scratch=scratch)
    # Only a result that was saved lists its files.
    result.summary = {key: entry for key, entry in result.summary.items() if key in keys}
    return result
