"""A tree's rules as arrays. Action k of a state is its k-th legal one, counted round and round."""

from __future__ import annotations

import math
import threading
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .._arguments import Floats
from .._errors import ModelError
from .._game import Play
from .._native import Moves
from .._rules import SHORT_FLOAT_SLACK
from .tree import ENDED, NOBODY, Choice, Outcome, Tree

# Two walks through one game may add the same numbers in another order.
_ROUNDING = 1e-9

# A state with no players still has a policy.
_LEAST_WEIGHT = 1e-100

# A tree grows as it is read, and a simulation reads it from several threads.
_LOCK = threading.RLock()


class Outgrown(ModelError):
    """A crowd has led to more steps, states or actions than the arrays have."""


class Arrays:
    """The rules of a tree, as arrays of a fixed size."""

    def __init__(self, tree: Tree, states: int, actions: int) -> None:
        self.tree = tree
        self.steps = len(tree.steps)
        self.states = states
        self.actions = actions
        self.most_actions_met = actions
        self._latest: tuple[int, bytes, list[Choice]] | None = None
        # By step, the outcomes last seen, and their moves.
        self._moves: dict[int, tuple[list[list[Outcome]], Moves]] = {}

    def choices(self, step: int, masses: Floats) -> list[Choice]:
        """Those of each state. The reward and the transition ask for the same ones."""
        with _LOCK:
            if self._latest is None or self._latest[:2] != (step, masses.tobytes()):
                tree = self.tree
                found = tree.choices(step, tree.steps[step].masses_by_name(masses, tree.populations), self.states)
                self.most_actions_met = max(self.most_actions_met, *(len(choice.outcomes) for choice in found))
                if not self._has_room_for(step, found):
                    raise Outgrown("the game has met more states since this result was solved; use `verify(game)`, or solve it again")
                self._latest = step, masses.tobytes(), found
            return self._latest[2]

    def _has_room_for(self, step: int, choices: list[Choice]) -> bool:
        """Whether these stay within the arrays. The tree may have grown past them in other crowds."""
        later_states = self.states if step + 1 < self.steps else ENDED + 1
        has_few_actions = all(len(choice.outcomes) <= self.actions for choice in choices)
        return has_few_actions and all(max(outcome.chances) < later_states for choice in choices for outcome in choice.outcomes)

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
            unmet = [NOBODY.outcomes] * (self.states - len(outcomes))
            rows = (outcome.chances for own in outcomes + unmet for outcome in self.in_turn(own))
            entries = [(pair, state, chance) for pair, row in enumerate(rows) for state, chance in row.items()]
            pairs, states, chances = (np.array(column) for column in zip(*entries, strict=True))
            self._moves[step] = outcomes, Moves.sparse(self.states * self.actions, pairs, states, chances, SHORT_FLOAT_SLACK)
        return self._moves[step][1]

    def initial(self) -> Floats:
        """The mass of each state at the start. Some games give those rounded."""
        masses = np.pad(self.tree.initial, (0, max(0, self.states - len(self.tree.initial))))
        return masses / masses.sum() if abs(masses.sum() - 1) <= SHORT_FLOAT_SLACK else masses

    def agrees_with(self, fresh: Arrays, play: Play) -> bool:
        """Whether a `fresh` walk with the same numbering meets the same rewards and moves in the crowd of `play`."""
        for step, masses in enumerate(play.flow):
            assumed = self.choices(step, masses)
            try:
                found = fresh.choices(step, masses)
            except Outgrown:
                return False
            if len(found) > len(assumed) or not all(
                own is NOBODY or _agree(own, other) for own, other in zip(found, assumed, strict=False)
            ):
                return False
        return True

    def chances_by_name(self, play: Play) -> dict[str, dict[int, float]]:
        """The policy of `play`, by a decision's name and then by OpenSpiel's action.

        Several states may come to one decision. They differ only in what is paid already, so their players are pooled.
        """
        weights: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for step, (masses, policy) in enumerate(zip(play.flow, play.policy, strict=True)):
            for choice, mass, chances in zip(self.choices(step, masses), masses, policy, strict=False):
                for outcome, chance in zip(self.in_turn(choice.outcomes), chances, strict=True):
                    if outcome.action is not None:
                        weights[choice.name][outcome.action] += max(mass, _LEAST_WEIGHT) * chance
        return {name: {action: float(weight / sum(own.values())) for action, weight in own.items()} for name, own in weights.items()}


def _agree(choice: Choice, other: Choice) -> bool:
    def numbers(own: Choice) -> dict[tuple[int | None, int | None], float]:
        found: dict[tuple[int | None, int | None], float] = {}
        for outcome in own.outcomes:
            found[outcome.action, None] = own.reward + outcome.reward
            found.update({(outcome.action, state): chance for state, chance in outcome.chances.items()})
        return found

    found, assumed = numbers(choice), numbers(other)
    return found.keys() == assumed.keys() and all(math.isclose(found[key], assumed[key], rel_tol=_ROUNDING, abs_tol=1e-13) for key in found)
