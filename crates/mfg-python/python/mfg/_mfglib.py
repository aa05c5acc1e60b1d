"""MFGLib's environments as games. Both have rewards at steps 0 to T that read the joint masses, so only the arrays' layouts differ.

MFGLib works in single precision, whose rounding is as large as the exploitabilities sought here. So the environment's
functions are run in double precision, on a copy of it.
"""

from __future__ import annotations

import copy
import math
import threading
import types
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arguments import Floats, refusal
from ._errors import ModelError, warn
from ._extras import need
from ._game import FiniteGame, Play
from ._native import Moves
from ._rules import SHORT_FLOAT_SLACK

# Transitions of more numbers are not converted again while the environment returns the same tensor.
_WORTH_KEEPING = 4096

# PyTorch has one default type for all threads, which is changed while a function runs.
_DEFAULT_TYPE = threading.RLock()

# Objects that cannot be copied, and whose attributes are not the environment's own.
_SHARED: tuple[type, ...] = (type, types.ModuleType, types.FunctionType, types.MethodType)

_SINGLE_PRECISION = (
    "this environment's functions run only in single precision, which limits the exploitability to about 1e-6 of the value; "
    "call `torch.set_default_dtype(torch.float64)` before you build it"
)


def from_mfglib(environment: Any) -> FiniteGame:
    """The game of an MFGLib `Environment`, with its states and actions flattened in C order.

    `Result.to_mfglib` gives a result's policy back as MFGLib's tensor.
    """
    if not all(hasattr(environment, name) for name in ("T", "S", "A", "mu0", "reward", "prob")):
        raise refusal("environment", environment, "an MFGLib `Environment`, such as `Environment.beach_bar()`")
    return MFGLibGame(environment)


class MFGLibGame(FiniteGame):
    """An MFGLib environment."""

    def __init__(self, environment: Any) -> None:
        self._environment = environment
        self._rules = _Rules(environment)
        initial = environment.mu0.detach().cpu().double().numpy().ravel()
        rules = self._rules
        super().__init__(initial / initial.sum(), environment.T, rules.actions, rules.reward, rules.transition, title="A game from MFGLib")

    def _drops_a_shortcut(self, play: Play) -> bool:
        return self._rules.drops_its_memory(play)

    def _peer_policy(self, play: Play) -> Any:
        environment = self._environment
        policy = need("torch", "mfglib").tensor(play.policy, dtype=environment.mu0.dtype, device=environment.mu0.device)
        return policy.reshape(-1, *environment.S, *environment.A)

    def __reduce__(self) -> tuple[Any, ...]:
        return MFGLibGame, (self._environment,)


class _Kept(NamedTuple):
    """A tensor of transitions, PyTorch's count of the changes to it, its numbers then, and the moves that they give."""

    tensor: Any
    version: int
    chances: Floats
    moves: Moves


class _Rules:
    """An environment's functions, on NumPy arrays."""

    def __init__(self, environment: Any) -> None:
        self._torch = need("torch", "mfglib")
        self.states: int = math.prod(environment.S)
        self.actions: int = math.prod(environment.A)
        self._shape = (*environment.S, *environment.A)
        self._is_on_cpu: bool = environment.mu0.is_cpu
        self._kept: _Kept | None = None
        self._may_keep = True
        self._original = environment
        self._environment = _in_doubles(environment, self._torch, {})
        self._type = self._torch.float64

    def _call(self, function: str, step: int, joint: Floats) -> Any:
        torch = self._torch
        with _DEFAULT_TYPE:
            default = torch.get_default_dtype()
            torch.set_default_dtype(self._type)
            try:
                masses = torch.from_numpy(joint.reshape(self._shape))
                if self._type != torch.float64 or not self._is_on_cpu:
                    masses = masses.to(self._original.mu0.device, self._type)
                return getattr(self._environment, function)(step, masses)
            except RuntimeError as error:
                # A closure's tensors are beyond the copy's reach, and a matrix product refuses two types.
                if self._type != torch.float64 or not any(word in str(error).lower() for word in ("dtype", "scalar type")):
                    raise
            finally:
                torch.set_default_dtype(default)
            self._environment = self._original
            self._type = torch.float32
            warn([_SINGLE_PRECISION])
            return self._call(function, step, joint)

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
        if self._may_keep and chances.size > _WORTH_KEEPING:
            self._kept = _Kept(tensor, tensor._version, chances, moves)
        return moves

    def _chances(self, tensor: Any, step: int) -> Floats:
        """A copy with a row for each pair. MFGLib has the next state first."""
        wanted = (*self._environment.S, *self._shape)
        if tensor.shape != wanted:
            raise ModelError(f"at step {step}, `transition_fn` gives the shape {tuple(tensor.shape)}; it must give {wanted}")
        return np.array(_numbers(tensor).reshape(self.states, -1).T, dtype=np.float64, order="C")

    def drops_its_memory(self, play: Play) -> bool:
        """Whether the kept tensor was changed in a way that PyTorch does not count, such as through NumPy."""
        kept = self._kept
        if kept is None:
            return False
        for step, joint in enumerate((play.flow[:, :, None] * play.policy)[:-1]):
            tensor = self._call("prob", step, joint)
            is_trusted = tensor is kept.tensor and tensor._version == kept.version
            if is_trusted and not np.array_equal(self._chances(tensor, step), kept.chances):
                self._kept = None
                self._may_keep = False
                return True
        return False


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
