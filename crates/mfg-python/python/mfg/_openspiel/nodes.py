"""Reading single states of an OpenSpiel game."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

State = Any
"""A `pyspiel.State`."""

Key = tuple[str, str, str]
"""What tells apart the states at which a step begins: see `key_of`."""


def name_of(state: State) -> str:
    """The string by which OpenSpiel's own algorithms know it."""
    return str(state.observation_string(0))


def reward_of(state: State) -> float:
    """What it pays to its own population. OpenSpiel's algorithms pay nothing at a chance node."""
    return 0.0 if state.is_chance_node() else float(state.rewards()[state.mean_field_population()])


def updated(state: State, masses: list[float]) -> State:
    """What a mean field node becomes once it has seen the `masses` of its support."""
    state = state.clone()
    state.update_distribution(masses)
    return state


@contextmanager
def updated_in_place(state: State, masses: list[float]) -> Iterator[State]:
    """The same for a moment, without the copy, which takes most of the time in a game that is written in Python."""
    attributes = dict(getattr(state, "__dict__", {}))
    if not attributes:
        yield updated(state, masses)
        return
    try:
        state.update_distribution(masses)
        yield state
    finally:
        state.__dict__.clear()
        state.__dict__.update(attributes)


def reward_on_update(state: State) -> float:
    """What a state pays that has just seen the crowd. Another mean field node pays on arrival."""
    return 0.0 if state.is_mean_field_node() else reward_of(state)


def _uneven_masses(count: int) -> list[float]:
    """A crowd with no pattern, in which two rewards are unlikely to be the same by chance."""
    masses = 2 + np.sin(np.arange(count) ** 2 + 1.0)
    return list((masses / masses.sum()).tolist())


def key_of(state: State, support_size: int) -> Key:
    """Its name, and the name and the reward that it takes in one fixed crowd, rounded so that any machine agrees.

    The name alone would not do: several of OpenSpiel's games charge for the last action, which the name leaves out.
    """
    seen = updated(state, _uneven_masses(support_size)) if state.is_mean_field_node() else state
    return name_of(state), name_of(seen), f"{reward_on_update(seen):.10g}"


def draws(state: State, least_chance: float) -> Iterator[tuple[tuple[int, ...], float, State]]:
    """Each way through the chance nodes from `state` on: its outcomes, its chance, and where it ends.

    An outcome counts if it has `least_chance` or more.
    """
    if not state.is_chance_node():
        yield (), 1.0, state
        return
    for outcome, chance in state.chance_outcomes():
        if chance >= least_chance:
            for later, later_chance, end in draws(state.child(outcome), least_chance):
                yield (outcome, *later), chance * later_chance, end
