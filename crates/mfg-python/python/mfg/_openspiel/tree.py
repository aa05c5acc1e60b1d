"""An OpenSpiel game as steps. A step begins at a mean field node or a decision, and ends at the next one, past any chance nodes.

Which states a step has may depend on the crowd, so they are numbered as they are met.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._errors import ModelError
from .nodes import Key, State, draws, key_of, name_of, reward_of, reward_on_update, updated, updated_in_place

# Each state is asked one by one in every iteration, so a game with more would take hours.
MOST_STATES = 200_000

ENDED = 0
"""At each step, the number of the state of those whose game is over."""


class Node(NamedTuple):
    """A state at which a step begins."""

    state: State
    support: tuple[str, ...] | None
    """The names whose masses it reads; `None` if it is no mean field node."""


class Outcome(NamedTuple):
    """What follows an action: the reward up to the next step, and the chance of each state there."""

    action: int | None
    reward: float
    chances: dict[int, float]


class Choice(NamedTuple):
    """A state that has seen the crowd: its name, its reward, and the outcome of each legal action."""

    name: str
    reward: float
    outcomes: list[Outcome]


_OVER = [Outcome(None, 0.0, {ENDED: 1.0})]

NOBODY = Choice("", 0.0, _OVER)
"""What a state comes to that is over, or that no player can reach."""


class Step:
    """The states of one step, and what is remembered of their moves."""

    def __init__(self, keys: Iterable[Key] = ()) -> None:
        self.numbers = {key: number for number, key in enumerate(keys, start=ENDED + 1)}
        self.nodes: list[Node | None] = [None] * (len(self.numbers) + 1)
        """`None` for a state that has its number from the `keys`, and has not been met."""
        self._supports: dict[tuple[str, ...], tuple[str, ...]] = {}
        # By the name of a decision.
        self.outcomes: dict[str, list[Outcome]] = {}
        # By what is known of a chance node: each way through it, its chance, and the name of its end.
        self.ways: dict[Any, list[tuple[tuple[int, ...], float, str]]] = {}
        # By the name of an end and the action before it: the reward there, and its number at the next step.
        self.arrivals: dict[tuple[str, int | None], tuple[float, int]] = {}

    def number(self, state: State, goes_by_names: bool) -> int:
        """The number of `state`, which is added if it is new."""
        support = tuple(state.distribution_support()) if state.is_mean_field_node() else None
        key = (name_of(state), "", "") if goes_by_names else key_of(state, len(support or ()))
        number = self.numbers.setdefault(key, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(None)
        if self.nodes[number] is None:
            self.nodes[number] = Node(state, support if support is None else self._supports.setdefault(support, support))
        return number

    def has_twins(self) -> bool:
        """Whether two states of one name differ in their rewards or their moves."""
        arrivals = {(name, arrival) for (name, _), arrival in self.arrivals.items()}
        return any(len({entry[0] for entry in entries}) < len(entries) for entries in (self.numbers, self.ways, arrivals))

    def forget_moves(self) -> None:
        """Have the next crowd work them out anew."""
        self.outcomes = {}
        self.ways = {}
        self.arrivals = {}

    def masses_by_name(self, masses: NDArray[Any], populations: int) -> dict[str, float]:
        """The crowd as OpenSpiel has it, where each population has a mass of 1."""
        by_name: dict[str, float] = defaultdict(float)
        for (name, _, _), mass in zip(self.numbers, masses[ENDED + 1 :].tolist(), strict=False):
            by_name[name] += populations * mass
        return by_name


class Tree:
    """The steps of a game, as far as they have been met.

    If it `goes_by_names`, the first state of each name stands for all, as in OpenSpiel's own algorithms.
    They meet the states in the same order, and also follow outcomes that have no chance.
    With the `keys` of another tree's steps, it numbers the states as that does.
    """

    def __init__(self, game: Any, goes_by_names: bool, takes_shortcuts: bool, keys: Iterable[Iterable[Key]] = ((),)) -> None:
        self.goes_by_names = goes_by_names
        self.takes_shortcuts = takes_shortcuts
        """Whether a decision's name is taken to settle its moves in every crowd, and states are updated in place."""
        self._least_chance = 0.0 if goes_by_names else math.ulp(0.0)
        roots = game.new_initial_states()
        self.populations = len(roots)
        self.steps = [Step(own) for own in keys]
        masses: dict[int, float] = defaultdict(float)
        for root in roots:
            for _, chance, state in draws(root, self._least_chance):
                masses[self.steps[0].number(state, self.goes_by_names)] += chance / self.populations
        self.initial: Floats = np.array([masses[number] for number in range(len(self.steps[0].nodes))])

    def keys(self) -> list[list[Key]]:
        """Those of each step, in the order of their numbers."""
        return [list(step.numbers) for step in self.steps]

    def choices(self, index: int, by_name: dict[str, float], count: int) -> list[Choice]:
        """What each of the first `count` states of a step comes to in this crowd."""
        step = self.steps[index]
        if not self.takes_shortcuts:
            step.forget_moves()
        # Most states of a step share one support.
        read: dict[int, list[float]] = {}
        found = []
        for node in step.nodes[:count]:
            if node is None:
                found.append(NOBODY)
                continue
            if node.support is None:
                found.append(self._choice(index, node.state))
                continue
            if id(node.support) not in read:
                read[id(node.support)] = [by_name.get(name, 0.0) for name in node.support]
            masses = list(read[id(node.support)])
            if self.takes_shortcuts:
                with updated_in_place(node.state, masses) as state:
                    found.append(self._choice(index, state))
            else:
                found.append(self._choice(index, updated(node.state, masses)))
        return found

    def _choice(self, index: int, state: State) -> Choice:
        known = self.steps[index].outcomes
        name = name_of(state)
        if name not in known:
            known[name] = self._outcomes(index, state.clone())
        return Choice(name, reward_on_update(state), known[name])

    def _outcomes(self, index: int, state: State) -> list[Outcome]:
        if state.is_terminal():
            return _OVER
        if state.is_chance_node() or state.is_mean_field_node():
            return [self._outcome(index, None, state)]
        return [self._outcome(index, action, state.child(action)) for action in state.legal_actions()]

    def _outcome(self, index: int, action: int | None, after: State) -> Outcome:
        step = self.steps[index]
        last_action = None if self.goes_by_names else action
        known_as = self._signature(after)
        if known_as not in step.ways:
            step.ways[known_as] = [(way, chance, name_of(end)) for way, chance, end in draws(after, self._least_chance)]
        reward = 0.0
        chances: dict[int, float] = defaultdict(float)
        for way, chance, name in step.ways[known_as]:
            if (name, last_action) not in step.arrivals:
                end = after
                for outcome in way:
                    end = end.child(outcome)
                step.arrivals[name, last_action] = self._arrive(index + 1, end)
            paid, number = step.arrivals[name, last_action]
            reward += chance * paid
            chances[number] += chance
        return Outcome(action, reward, dict(chances))

    def _signature(self, state: State) -> tuple[Any, ...]:
        """What tells chance nodes apart. One node follows many actions, and following all its outcomes each time is slow."""
        if self.goes_by_names or not state.is_chance_node():
            return (name_of(state),)
        outcomes = tuple(state.chance_outcomes())
        likeliest, _ = max(outcomes, key=lambda outcome: outcome[1])
        return name_of(state), outcomes, name_of(state.child(likeliest))

    def _arrive(self, index: int, state: State) -> tuple[float, int]:
        """What is paid on reaching `state`, and its number at the step `index`. A decision pays in its own step."""
        if state.is_terminal():
            return reward_of(state), ENDED
        if index == len(self.steps):
            self.steps.append(Step())
        number = self.steps[index].number(state, self.goes_by_names)
        if number * len(self.steps) > MOST_STATES:
            raise ModelError(
                f"the game has more than {MOST_STATES} states over all its steps; make it smaller, or write it as a model file"
            )
        return reward_of(state) if state.is_mean_field_node() else 0.0, number
