"""MFGLib's environments as games. Both have rewards at steps 0 to T that read the joint masses, so only the arrays' layouts differ.

MFGLib works in single precision, whose rounding is as large as the exploitabilities sought here. So the environment's
functions are run in double precision, on a copy of it.
"""

from __future__ import annotations

import copy
import math
import threading
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arguments import Floats, refusal, whole
from ._errors import ModelError, warn
from ._extras import need
from ._game import AnyPlay, FiniteGame, Play, Reading, each_play, native_game
from ._native import Moves
from ._rules import SHORT_FLOAT_SLACK

# Transitions of more numbers are not converted again while the environment returns the same tensor.
_WORTH_KEEPING = 4096

# PyTorch has one default type for all threads, which is changed while a function runs.
_DEFAULT_TYPE = threading.RLock()

# Objects that cannot be copied, and whose attributes are not the environment's own.
_SHARED: tuple[type, ...] = (type, types.ModuleType, types.FunctionType, types.MethodType)

# In single precision, an exploitability is known to about this share of the rewards.
_SINGLE_ROUNDING = 1e-6

_SINGLE_PRECISION = (
    "this environment's functions run only in single precision, so the default tolerance is {:.1g}; "
    "for more digits, call `torch.set_default_dtype(torch.float64)` before you build it"
)


def from_mfglib(environment: Any) -> FiniteGame:
    """The game of an MFGLib `Environment`, with its states and actions flattened in C order. It is read anew for each solve.

    `Result.to_mfglib` gives a result's policy back as MFGLib's tensor.
    """
    if not all(hasattr(environment, name) for name in ("T", "S", "A", "mu0", "reward", "prob")):
        raise refusal("environment", environment, "an MFGLib `Environment`, such as `Environment.beach_bar()`")
    return MFGLibGame(environment)


class MFGLibGame(FiniteGame):
    """An MFGLib environment."""

    def __init__(self, environment: Any) -> None:
        self._environment = environment
        rules = _Rules(environment, is_double=False, may_keep=False)
        super().__init__(rules.initial, environment.T, rules.actions, rules.reward, rules.transition, title="A game from MFGLib")

    def _reading(self, rules: _Rules, tolerance: float | None = None) -> Reading:
        shape = self._shape._replace(initial=rules.initial.tolist(), horizon=whole("horizon", self._environment.T), actions=rules.actions)
        native = native_game(shape, rules.reward, rules.transition)
        if not rules.is_double:
            native.keep_memo("single precision")
        return Reading(native, to_mfglib=rules.peer_policy, tolerance=tolerance, has_shortcuts=rules.may_keep)

    def _answer(self, attempt: Callable[[Reading], AnyPlay]) -> AnyPlay:
        rules = _Rules(self._environment, is_double=True, may_keep=True)
        try:
            found = attempt(self._reading(rules))
            if all(rules.holds_for(play) for play in each_play(found)):
                return found
            return attempt(self._reading(_Rules(self._environment, is_double=True, may_keep=False)))
        except _NeedsSinglePrecision:
            rules = _Rules(self._environment, is_double=False, may_keep=False)
        joint = np.repeat(rules.initial[:, None], rules.actions, axis=1) / rules.actions
        steps = range(self._environment.T + 1)
        tolerance = _SINGLE_ROUNDING * float(sum((joint * np.abs(rules.reward(step, joint))).sum() for step in steps))
        warn([_SINGLE_PRECISION.format(tolerance)])
        return attempt(self._reading(rules, tolerance))

    def _reading_for(self, stored: Play, memo: str | None) -> Reading:
        return self._reading(_Rules(self._environment, is_double=memo is None, may_keep=False))

    def __reduce__(self) -> tuple[Any, ...]:
        return MFGLibGame, (self._environment,)


class _NeedsSinglePrecision(ModelError):
    """A closure's tensors are beyond the copy's reach, and a matrix product refuses two types."""


class _Kept(NamedTuple):
    """A tensor of transitions, PyTorch's count of the changes to it, its numbers then, and the moves that they give."""

    tensor: Any
    version: int
    chances: Floats
    moves: Moves


class _Rules:
    """An environment's functions, on NumPy arrays."""

    def __init__(self, environment: Any, is_double: bool, may_keep: bool) -> None:
        self._torch = torch = need("torch", "mfglib")
        self.states: int = math.prod(environment.S)
        self.actions: int = math.prod(environment.A)
        masses = _numbers(environment.mu0).astype(np.float64).ravel()
        self.initial: Floats = masses / masses.sum()
        self.is_double = is_double
        self.may_keep = may_keep and self.states**2 * self.actions > _WORTH_KEEPING
        self._kept: _Kept | None = None
        self._shape = (*environment.S, *environment.A)
        self._start = environment.mu0
        self._environment = _in_doubles(environment, torch, {}) if is_double else environment
        self._type = torch.float64 if is_double else torch.float32
        self._is_as_numpy = is_double and self._start.is_cpu

    def _call(self, function: str, step: int, joint: Floats) -> Any:
        torch = self._torch
        masses = torch.from_numpy(joint.reshape(self._shape))
        if not self._is_as_numpy:
            masses = masses.to(self._start.device, self._type)
        with _DEFAULT_TYPE:
            default = torch.get_default_dtype()
            torch.set_default_dtype(self._type)
            try:
                return getattr(self._environment, function)(step, masses)
            except RuntimeError as error:
                if self.is_double and any(words in str(error).lower() for words in ("dtype", "scalar type")):
                    raise _NeedsSinglePrecision(f"the environment's functions do not run in double precision: {error}") from error
                raise
            finally:
                torch.set_default_dtype(default)

    def peer_policy(self, play: Play) -> Any:
        """The policy as MFGLib has it."""
        if play.policy.shape != (self._environment.T + 1, self.states, self.actions):
            raise ModelError(f"this result has the shape {play.policy.shape}; give the game from `from_mfglib` that it solves", "game")
        floats = self._start.dtype if self._start.is_floating_point() else self._torch.get_default_dtype()
        return self._torch.tensor(play.policy, dtype=floats, device=self._start.device).reshape(-1, *self._shape)

    def reward(self, step: int, joint: Floats) -> Floats:
        rewards = _numbers(self._call("reward", step, joint))
        if rewards.shape != self._shape:
            try:
                rewards = np.broadcast_to(rewards, self._shape)
            except ValueError:
                raise ModelError(f"at step {step}, `reward_fn` gives the shape {rewards.shape}; it must give {self._shape}") from None
        return np.asarray(rewards).reshape(self.states, self.actions)

    def transition(self, step: int, joint: Floats) -> Moves:
        tensor = self._call("prob", step, joint)
        kept = self._kept
        if kept is not None and kept.tensor is tensor and kept.version == tensor._version:
            return kept.moves
        chances = self._chances(tensor, step)
        moves = Moves.dense(chances, self.states, SHORT_FLOAT_SLACK)
        if self.may_keep:
            self._kept = _Kept(tensor, tensor._version, chances, moves)
        return moves

    def _chances(self, tensor: Any, step: int) -> Floats:
        """A copy with a row for each pair. MFGLib has the next state first."""
        wanted = (*self._environment.S, *self._shape)
        if tensor.shape != wanted:
            raise ModelError(f"at step {step}, `transition_fn` gives the shape {tuple(tensor.shape)}; it must give {wanted}")
        return np.array(_numbers(tensor).reshape(self.states, -1).T, dtype=np.float64, order="C")

    def holds_for(self, play: Play) -> bool:
        """Whether the kept tensor is as it was in the crowd of `play`. PyTorch does not count a change through NumPy."""
        kept = self._kept
        if kept is None:
            return True
        for step, joint in enumerate((play.flow[:, :, None] * play.policy)[:-1]):
            tensor = self._call("prob", step, joint)
            is_trusted = tensor is kept.tensor and tensor._version == kept.version
            if is_trusted and not np.array_equal(self._chances(tensor, step), kept.chances):
                return False
        return True


def _numbers(tensor: Any) -> NDArray[Any]:
    """A tensor as an array. The general way takes as long as a small game's own function."""
    return np.asarray(tensor.numpy() if tensor.is_cpu and not tensor.requires_grad else tensor.numpy(force=True))


def _in_doubles(value: Any, torch: Any, seen: dict[int, Any]) -> Any:
    """`value` with every tensor of short floats in it made double. What holds none is not copied."""
    if id(value) in seen:
        return seen[id(value)]
    seen[id(value)] = found = value
    if isinstance(value, torch.Tensor):
        found = value.detach().double() if value.is_floating_point() and value.dtype != torch.float64 else value
    elif type(value) in (list, tuple):
        items = [_in_doubles(item, torch, seen) for item in value]
        if any(new is not old for new, old in zip(items, value, strict=True)):
            found = type(value)(items)
    elif isinstance(value, dict):
        if changes := _changed_members(value, torch, seen):
            found = copy.copy(value)
            found.update(changes)
    elif not isinstance(value, _SHARED) and (changes := _changed_members(getattr(value, "__dict__", {}), torch, seen)):
        found = copy.copy(value)
        vars(found).update(changes)
    seen[id(value)] = found
    return found


def _changed_members(members: dict[Any, Any], torch: Any, seen: dict[int, Any]) -> dict[Any, Any]:
    doubled = {key: _in_doubles(member, torch, seen) for key, member in members.items()}
    return {key: member for key, member in doubled.items() if member is not members[key]}
