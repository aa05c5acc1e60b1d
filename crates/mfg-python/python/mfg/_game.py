"""A game that is given as Python functions."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable, Iterable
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


AnyPlay = TypeVar("AnyPlay", bound=Play)


class Shape(NamedTuple):
    """All of a game but its rules."""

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
        horizon: N, for rewards at n = 0..N and N transitions; or "infinite", with a `discount`.
        actions: A, or the actions' names.
        reward: A function that gives an array of shape (S, A); or that array, if it never changes.
        transition: A function that gives the chance of each next state, of shape (S, A, S); or that array.
            It may be a SciPy sparse matrix of shape (S * A, S), with the row `state * A + action`, or a list of A of shape (S, S).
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
            title=word("title", title),
            initial=masses,
            horizon=None if is_infinite else whole("horizon", horizon),
            discount=number("discount", discount),
            actions=action_count,
            state_names=state_names,
            action_names=action_names,
            legal=None if legal is None else _legal_pairs(legal, (len(masses), action_count)),
        )
        self._reward = reward
        self._transition = transition
        self._built: weakref.ref[_native.Game] | None = None
        # A fault of the arguments shows here, and not at the first solve.
        self._compiled()

    def _compiled(self) -> _native.Game:
        """The game as the library takes it. Results share it, so that they can be compared.

        Only they keep it alive: it holds the functions, which may hold this game, and Python could not collect that circle.
        """
        native = None if self._built is None else self._built()
        if native is None:
            reader = Reader(len(self._shape.initial), self._shape.actions)
            native = _native.Game(self._shape, rule(self._reward, reader.rewards), rule(self._transition, reader.moves))
            self._built = weakref.ref(native)
        return native

    def _solve(self, attempt: Callable[[_native.Game], AnyPlay]) -> AnyPlay:
        """The answer of `attempt`. It is made again if the game took a shortcut that does not hold for that answer."""
        while True:
            found = attempt(self._compiled())
            if not self._drops_a_shortcut(found):
                return found

    def _drops_a_shortcut(self, play: Play) -> bool:
        """Whether the rules were wrong about the crowd of `play`, and take more care from now on."""
        return False

    def _fits(self, play: Play) -> bool:
        """Whether `play` has this game's steps, states and actions."""
        return play.policy.shape == ((self._shape.horizon or 0) + 1, len(self._shape.initial), self._shape.actions)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_built": None}

    def __repr__(self) -> str:
        shape = self._shape
        horizon = "infinite" if shape.horizon is None else shape.horizon
        return f"<{type(self).__name__} {shape.title!r}: {len(shape.initial)} states, {shape.actions} actions, horizon {horizon}>"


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
