"""An OpenSpiel game as arrays. Action k of a state is its k-th legal one, counted round and round."""

from __future__ import annotations

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._arguments import Floats, refusal
from .._errors import ModelError, warn
from .._game import AnyPlay, FiniteGame, Play
from .._native import Game, Moves
from .._rules import SHORT_FLOAT_SLACK
from .tree import ENDED, Choice, Outcome, Step, Tree

# Two walks through one game may add the same numbers in another order.
_ROUNDING = 1e-9

_NOT_MARKOV = (
    "this game's states remember more than their observation strings and their last action, such as an earlier crowd, "
    "so it cannot be read as states and steps; write it as a `FiniteGame`"
)


_TWINS = (
    "this game's states remember the last action, but their observation strings leave it out, so OpenSpiel's `NashConv` scores "
    "another game; this one follows the rules as written, and `from_openspiel(game, as_scored=True)` gives the other"
)


def from_openspiel(game: Any, *, as_scored: bool = False) -> FiniteGame:
    """The game of an OpenSpiel mean field game, as `pyspiel.load_game` gives it.

    A result's arrays are over the states as they were met, so read its policy through `Result.to_openspiel`.
    With several populations, its exploitability is their mean, and OpenSpiel's `NashConv` their sum.

    OpenSpiel's algorithms take all states of one observation string for the first that they meet. That changes a game
    whose strings leave out the last action, such as `mfg_crowd_modelling`. With `as_scored`, the game is that changed one.
    """
    if not hasattr(game, "new_initial_states") or game.get_type().dynamics.name != "MEAN_FIELD":
        raise refusal("game", game, 'an OpenSpiel mean field game, such as `pyspiel.load_game("mfg_crowd_modelling")`')
    found = OpenSpielGame(game, as_scored)
    if any(step.has_twins() for step in found._tree.steps):
        warn([_TWINS])
    return found


class _Outgrown(ModelError):
    """A crowd has led to more steps, states or actions than the arrays have."""


class _Arrays:
    """The rules of a tree, as arrays of a fixed size."""

    def __init__(self, tree: Tree, lock: threading.RLock, states: int, actions: int) -> None:
        self._tree = tree
        self._lock = lock
        self.steps = len(tree.steps)
        self.states = states
        self.actions = actions
        self.most_actions_met = actions
        self._latest: tuple[int, bytes, list[Choice]] | None = None
        # By step, the outcomes last seen, and their moves.
        self._moves: dict[int, tuple[list[list[Outcome]], Moves]] = {}

    def choices(self, step: int, masses: Floats) -> list[Choice]:
        """Those of each state. The reward and the transition ask for the same ones."""
        with self._lock:
            if self._latest is None or self._latest[:2] != (step, masses.tobytes()):
                tree = self._tree
                found = tree.choices(step, tree.steps[step].masses_by_name(masses, tree.populations), self.states)
                self.most_actions_met = max(self.most_actions_met, *(len(choice.outcomes) for choice in found))
                most_states = max(len(own.nodes) for own in tree.steps)
                if len(tree.steps) > self.steps or most_states > self.states or self.most_actions_met > self.actions:
                    raise _Outgrown("the game has more states than when this result was solved; solve it again")
                self._latest = step, masses.tobytes(), found
            return self._latest[2]

    def in_turn(self, outcomes: list[Outcome]) -> Iterator[Outcome]:
        """The outcome of each action of the arrays."""
        return (outcomes[action % len(outcomes)] for action in range(self.actions))

    def reward(self, step: int, joint: Floats) -> Floats:
        rewards = np.zeros((self.states, self.actions))
        choices = self.choices(step, joint.sum(axis=1))
        rewards[: len(choices)] = [[choice.reward + outcome.reward for outcome in self.in_turn(choice.outcomes)] for choice in choices]
        return rewards

    def transition(self, step: int, joint: Floats) -> Moves:
        outcomes = [choice.outcomes for choice in self.choices(step, joint.sum(axis=1))]
        if step not in self._moves or self._moves[step][0] != outcomes:
            unmet = [outcomes[ENDED]] * (self.states - len(outcomes))
            rows = (outcome.chances for own in outcomes + unmet for outcome in self.in_turn(own))
            entries = [(pair, state, chance) for pair, row in enumerate(rows) for state, chance in row.items()]
            pairs, states, chances = (np.array(column) for column in zip(*entries, strict=True))
            self._moves[step] = outcomes, Moves.sparse(self.states * self.actions, pairs, states, chances, SHORT_FLOAT_SLACK)
        return self._moves[step][1]


class OpenSpielGame(FiniteGame):
    """An OpenSpiel mean field game."""

    def __init__(self, game: Any, as_scored: bool) -> None:
        self._peer = game
        self._tree = tree = Tree(game, goes_by_names=as_scored, takes_shortcuts=True)
        self._lock = threading.RLock()
        actions = 1
        # Each step's walk adds the next, until the game is over.
        for index, step in enumerate(tree.steps):
            count = len(step.nodes)
            choices = tree.choices(index, step.masses_by_name(np.full(count, 1 / count), tree.populations), count)
            actions = max(actions, *(len(choice.outcomes) for choice in choices))
        self._lay_out(max(len(step.nodes) for step in tree.steps), actions)

    def _lay_out(self, states: int, actions: int) -> None:
        self._arrays = arrays = _Arrays(self._tree, self._lock, states, actions)
        initial = np.pad(self._tree.initial, (0, states - len(self._tree.initial)))
        title = str(self._peer.get_type().long_name)
        # Some games' initial masses are rounded.
        is_rounded = abs(initial.sum() - 1) <= SHORT_FLOAT_SLACK
        initial = initial / initial.sum() if is_rounded else initial
        super().__init__(initial, arrays.steps - 1, actions, arrays.reward, arrays.transition, title=title)

    def _solve(self, attempt: Callable[[Game], AnyPlay]) -> AnyPlay:
        while True:
            try:
                return super()._solve(attempt)
            except _Outgrown:
                met = max(len(step.nodes) for step in self._tree.steps)
                self._lay_out(2 * met if met > self._arrays.states else self._arrays.states, self._arrays.most_actions_met)

    def _drops_a_shortcut(self, play: Play) -> bool:
        if self._holds_for(play):
            return False
        if not self._tree.takes_shortcuts:
            raise ModelError(_NOT_MARKOV, "game")
        self._tree.takes_shortcuts = False
        self._lay_out(self._arrays.states, self._arrays.actions)
        return True

    def _holds_for(self, play: Play) -> bool:
        """Whether a new walk from the start, in the crowd of `play` alone, meets the same rewards and moves."""
        fresh = Tree(self._peer, self._tree.goes_by_names, takes_shortcuts=False)
        for index, step in enumerate(fresh.steps):
            if index >= len(play.flow):
                return False
            own_step = self._tree.steps[index]
            assumed = self._arrays.choices(index, play.flow[index])
            found = fresh.choices(index, own_step.masses_by_name(play.flow[index], fresh.populations), len(step.nodes))
            for key, number in step.numbers.items():
                if key not in own_step.numbers:
                    return False
                if not _agree(_by_key(found[number], fresh, index), _by_key(assumed[own_step.numbers[key]], self._tree, index)):
                    return False
        return True

    def _peer_policy(self, play: Play) -> Any:
        from .policy import TablePolicy

        # Several states may come to one decision. They differ only in what is paid already, so their players can be pooled.
        weights: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for step, (masses, policy) in enumerate(zip(play.flow, play.policy, strict=True)):
            for choice, mass, chances in zip(self._arrays.choices(step, masses), masses, policy, strict=False):
                for outcome, chance in zip(self._arrays.in_turn(choice.outcomes), chances, strict=True):
                    if outcome.action is not None:
                        weights[choice.name][outcome.action] += max(mass, 1e-100) * chance
        table = {name: {action: float(weight / sum(own.values())) for action, weight in own.items()} for name, own in weights.items()}
        return TablePolicy(self._peer, table)

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenSpielGame, (self._peer, self._tree.goes_by_names)


def _by_key(choice: Choice, tree: Tree, index: int) -> dict[Any, float]:
    """Its rewards and chances, under names that are the same in any tree."""
    later = tree.steps[index + 1] if index + 1 < len(tree.steps) else Step()
    numbers: dict[Any, float] = {}
    for outcome in choice.outcomes:
        numbers[outcome.action] = choice.reward + outcome.reward
        for state, chance in outcome.chances.items():
            node = later.nodes[state]
            numbers[outcome.action, node and node.key] = chance
    return numbers


def _agree(found: dict[Any, float], assumed: dict[Any, float]) -> bool:
    return found.keys() == assumed.keys() and all(math.isclose(found[key], assumed[key], rel_tol=_ROUNDING, abs_tol=1e-13) for key in found)
