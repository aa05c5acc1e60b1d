"""A game that is given as Python functions."""

from __future__ import annotations

import copy
import math
import secrets
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Floats, number, reals, refusal, whole, word
from ._errors import ModelError
from ._rules import Reader, rule, slack_of

# A table of more pairs would not fit in memory, and is refused before anything is made.
_MOST_PAIRS = 10**9


class Play(Protocol):
    """What the players do, and where they are."""

    @property
    def policy(self) -> Floats: ...

    @property
    def flow(self) -> Floats: ...

    @property
    def equilibria(self) -> Sequence[Play]: ...


AnyPlay = TypeVar("AnyPlay", bound=Play)


class Reading(NamedTuple):
    """A game as it was read for one solve, or for one stored result."""

    native: _native.Game
    to_mfglib: Callable[[Play], Any] | None = None
    to_openspiel: Callable[[Play], Any] | None = None
    tolerance: float | None = None
    """What the rules are exact enough for, if the usual target is beyond them."""
    has_shortcuts: bool = False
    """Whether an answer must be checked against the game itself before its certificate holds."""


class Shape(NamedTuple):
    """All of a game but its rules."""

    identity: int
    """Results can be compared if their games have the same."""
    title: str
    initial: list[float]
    horizon: int | None
    discount: float
    actions: int
    state_names: list[str] | None
    action_names: list[str] | None
    legal: list[bool] | None


class FiniteGame:
    """A game with S states and A actions, given by functions of whole arrays. Players maximise their total reward.

    Each function takes the step `n` and `joint`, the share of the players in each state who take each action, of shape (S, A).
    It is called once for each step and crowd, on another thread, and must give the same answer for the same arguments.

    Args:
        initial: The share of the players in each state at step 0, of shape (S,).
        horizon: N, for rewards at n = 0..N and N transitions; or "infinite", with a `discount`, where `n` is always 0.
        actions: A, or the actions' names.
        reward: A function that gives an array of shape (S, A); or that array, if it never changes.
        transition: A function that gives the chance of each next state, of shape (S, A, S); or that array.
            It may be a SciPy sparse matrix of shape (S * A, S), with the row `state * A + action`, or a list of A sparse ones
            of shape (S, S). With a horizon of 0 it may be `None`.
        states: The states' names.
        legal: Which actions may be taken, of shape (S, A). What the functions give for the others is not read.
        discount: A reward at step n counts `discount ** n` times.
        title: The name of the game in messages and reports.
    """

    def __init__(
        self,
        initial: ArrayLike,
        horizon: int | Literal["infinite"],
        actions: int | Iterable[str],
        reward: Callable[[int, Floats], ArrayLike] | ArrayLike,
        transition: Callable[[int, Floats], Any] | Any,
        *,
        states: Iterable[str] | None = None,
        legal: ArrayLike | None = None,
        discount: float = 1.0,
        title: str = "A game in Python",
    ) -> None:
        masses = _initial_masses(initial)
        action_names = _names("actions", actions) if isinstance(actions, Iterable) else None
        action_count = whole("actions", actions if action_names is None else len(action_names), 1, _MOST_PAIRS // len(masses))
        state_names = None if states is None else _names("states", states)
        if state_names is not None and len(state_names) != len(masses):
            raise ModelError(f"`states` has {len(state_names)} names; give {len(masses)}, one for each entry of `initial`", "states")
        is_infinite = isinstance(horizon, (str, float)) and horizon in ("infinite", math.inf)
        self._shape = Shape(
            identity=new_identity(),
            title=word("title", title),
            initial=masses,
            horizon=None if is_infinite else whole("horizon", horizon),
            discount=number("discount", discount),
            actions=action_count,
            state_names=state_names,
            action_names=action_names,
            legal=None if legal is None else _legal_pairs(legal, (len(masses), action_count)),
        )
        if transition is None and self._shape.horizon == 0:
            transition = _never_asked
        # Copies, since the caller may go on to fill its arrays for another game.
        self._reward, self._transition = (given if callable(given) else copy.deepcopy(given) for given in (reward, transition))
        # A fault of the arguments shows here, and not at the first solve.
        self._native_game()

    def _native_game(self) -> _native.Game:
        return native_game(self._shape, self._reward, self._transition)

    def _answer(self, attempt: Callable[[Reading], AnyPlay]) -> AnyPlay:
        """What `attempt` makes of the game. An adaptor may have it try again, if a shortcut does not hold for its answer."""
        return attempt(Reading(self._native_game()))

    def _reading_for(self, stored: Play, memo: str | None) -> Reading:
        """The game with no shortcuts, to go with a `stored` result that kept this `memo`."""
        return Reading(self._native_game())

    def __repr__(self) -> str:
        shape = self._shape
        horizon = "infinite" if shape.horizon is None else shape.horizon
        return f"<{type(self).__name__} {shape.title!r}: {len(shape.initial)} states, {shape.actions} actions, horizon {horizon}>"


def each_play(found: Play) -> list[Play]:
    """An answer, and the equilibria that it lists."""
    return [found, *found.equilibria]


def new_identity() -> int:
    """One that no other game has."""
    return secrets.randbits(64)


def native_game(shape: Shape, reward: Any, transition: Any) -> _native.Game:
    """A game as the library takes it."""
    reader = Reader(len(shape.initial), shape.actions)
    return _native.Game(shape, rule(reward, reader.rewards), rule(transition, reader.moves))


def _never_asked(step: int, joint: Floats) -> None:
    """The transition of a game of one step."""


def _initial_masses(initial: ArrayLike) -> list[float]:
    given = reals(initial)
    if given is None or given.ndim != 1 or given.size == 0:
        raise refusal("initial", initial, "an array of shape (states,) with each state's share of the players")
    masses = given.astype(np.float64)
    if abs(masses.sum() - 1) <= slack_of(given):
        masses /= masses.sum()
    return list(masses.tolist())


def _names(argument: str, given: Iterable[object]) -> list[str]:
    names = [str(name) for name in given]
    if isinstance(given, str) or len(set(names)) != len(names):
        raise refusal(argument, given, "a list of names that all differ")
    return names


def _legal_pairs(legal: ArrayLike, shape: tuple[int, int]) -> list[bool]:
    given = reals(legal)
    if given is None or given.shape != shape or not np.isin(given, (0, 1)).all():
        raise refusal("legal", legal, f"an array of True and False, of shape (states, actions) = {shape}")
    return list(given.astype(bool).ravel().tolist())
