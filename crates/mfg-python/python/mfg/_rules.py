"""What a game's functions give, checked for its shape and turned into what the library takes. The library checks the numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Floats, reals
from ._errors import ModelError
from ._native import Moves

SHORT_FLOAT_SLACK = 1e-5
"""How far from 1 rounding may take a sum of chances in single precision."""


def slack_of(array: NDArray[Any]) -> float:
    """How far from 1 its rows may sum, to be scaled back."""
    return SHORT_FLOAT_SLACK if array.dtype == np.float32 else 0.0


def _is_sparse(value: object) -> bool:
    return hasattr(value, "tocoo")


def _sort_of(value: Any) -> str:
    array = value if _is_sparse(value) else reals(value)
    if array is not None:
        return f"the shape {array.shape}"
    if value is None:
        return "None"
    return f"an array of {value.dtype}" if isinstance(value, np.ndarray) else f"a {type(value).__name__} that is no array of numbers"


class Reader:
    """Reads the answers of a game of this size. Where `step` is `None`, the answer is a fixed array."""

    def __init__(self, states: int, actions: int) -> None:
        self._states = states
        self._actions = actions

    def rewards(self, given: Any, step: int | None) -> Floats:
        """The rewards, as doubles in C order."""
        array = reals(given)
        shape = (self._states, self._actions)
        if array is None or array.shape != shape:
            raise self._refusal("reward", step, _sort_of(given), f"an array of shape (states, actions) = {shape}")
        return np.ascontiguousarray(array, dtype=np.float64)

    def moves(self, given: Any, step: int | None) -> Moves:
        """The transitions, from any of their forms."""
        if isinstance(given, Moves):
            return given
        if _is_sparse(given):
            return self._of_one_matrix(given, step)
        if isinstance(given, (list, tuple)) and any(map(_is_sparse, given)):
            return self._of_each_action(given, step)
        if isinstance(given, (list, tuple)) and self._states == self._actions > 1 and all(isinstance(own, np.ndarray) for own in given):
            mend = "one array; stack those of each action with `numpy.stack(arrays, axis=1)`, and those of each state with `axis=0`"
            raise self._refusal("transition", step, "a list of arrays, which may go by state or by action", mend)
        array = reals(given)
        shape = (self._states, self._actions, self._states)
        if array is None or array.shape != shape:
            raise self._refusal("transition", step, _sort_of(given), f"an array of shape (states, actions, states) = {shape}")
        return Moves.dense(np.ascontiguousarray(array, dtype=np.float64), self._states, slack_of(array))

    def _of_one_matrix(self, matrix: Any, step: int | None) -> Moves:
        by_pair = (self._states * self._actions, self._states)
        if matrix.shape not in (by_pair, (self._states, self._actions, self._states)):
            mend = f"a sparse matrix of shape (states * actions, states) = {by_pair}"
            raise self._refusal("transition", step, _sort_of(matrix), mend)
        entries = _entries(matrix.reshape(by_pair))
        return self._sparse(entries.row, entries.col, entries.data, step)

    def _of_each_action(self, matrices: list[Any] | tuple[Any, ...], step: int | None) -> Moves:
        square = (self._states, self._states)
        if len(matrices) != self._actions or not all(_is_sparse(own) and own.shape == square for own in matrices):
            found = f"a list of {len(matrices)}, with " + " and ".join(dict.fromkeys(map(_sort_of, matrices)))
            raise self._refusal("transition", step, found, f"{self._actions} sparse matrices of shape {square}, one for each action")
        each = [_entries(own) for own in matrices]
        pairs = np.concatenate([own.row.astype(np.int64) * self._actions + action for action, own in enumerate(each)])
        return self._sparse(pairs, np.concatenate([own.col for own in each]), np.concatenate([own.data for own in each]), step)

    def _sparse(self, pairs: NDArray[Any], states: NDArray[Any], chances: NDArray[Any], step: int | None) -> Moves:
        if reals(chances) is None:
            raise self._refusal("transition", step, _sort_of(chances), "real numbers")
        count = self._states * self._actions
        return Moves.sparse(count, pairs.astype(np.int64), states.astype(np.int64), chances.astype(np.float64), slack_of(chances))

    @staticmethod
    def _refusal(function: str, step: int | None, found: str, mend: str) -> ModelError:
        place = "" if step is None else f"at step {step}, "
        return ModelError(f"{place}`{function}` gives {found}; it must give {mend}", function)


def _entries(matrix: Any) -> Any:
    """Its entries, each once. SciPy adds up those that are given twice, and only the sums need be chances."""
    entries = matrix.tocoo(copy=True)
    if not getattr(matrix, "has_canonical_format", False):
        entries.sum_duplicates()
    return entries


def rule(given: Any, read: Callable[[Any, int | None], Any]) -> Any:
    """A function whose answers are read by `read`, or else the one answer."""
    if not callable(given):
        return read(given, None)

    def ask(step: int, joint: Floats) -> Any:
        return read(given(step, joint), step)

    return ask
