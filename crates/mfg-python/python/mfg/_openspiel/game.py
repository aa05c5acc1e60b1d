"""An OpenSpiel game as a game: its arrays grow as a solve meets new states, and its answers are checked by a new walk."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments import refusal
from .._errors import ModelError, warn
from .._game import AnyPlay, FiniteGame, Play, Reading, each_play, native_game, new_identity
from .arrays import Arrays, Outgrown
from .nodes import Key
from .tree import Tree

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


class OpenSpielGame(FiniteGame):
    """An OpenSpiel mean field game."""

    def __init__(self, game: Any, as_scored: bool) -> None:
        self._peer = game
        self._tree = tree = Tree(game, goes_by_names=as_scored, takes_shortcuts=True)
        actions = 1
        # Each step's walk adds the next, until the game is over.
        for index, step in enumerate(tree.steps):
            count = len(step.nodes)
            choices = tree.choices(index, step.masses_by_name(np.full(count, 1 / count), tree.populations), count)
            actions = max(actions, *(len(choice.outcomes) for choice in choices))
        self._lay_out(max(len(step.nodes) for step in tree.steps), actions)

    def _lay_out(self, states: int, actions: int) -> None:
        self._arrays = arrays = Arrays(self._tree, states, actions)
        title = str(self._peer.get_type().long_name)
        super().__init__(arrays.initial(), arrays.steps - 1, actions, arrays.reward, arrays.transition, title=title)

    def _reading(self, arrays: Arrays) -> Reading:
        def to_openspiel(play: Play) -> Any:
            from .policy import TablePolicy

            try:
                return TablePolicy(self._peer, arrays.chances_by_name(play))
            except Outgrown:
                # A later solve has added states, which this crowd does not reach.
                return TablePolicy(self._peer, self._new_walk(self._tree.keys(), play).chances_by_name(play))

        shape = self._shape._replace(initial=arrays.initial().tolist(), horizon=arrays.steps - 1, actions=arrays.actions)
        # Results whose arrays differ in size cannot be compared.
        if (arrays.states, arrays.actions) != (self._arrays.states, self._arrays.actions):
            shape = shape._replace(identity=new_identity())
        return Reading(native_game(shape, arrays.reward, arrays.transition), to_openspiel=to_openspiel, has_shortcuts=True)

    def _new_walk(self, keys: list[list[Key]], play: Play) -> Arrays:
        """The game from its start with no shortcuts, with its states numbered by these `keys`."""
        _, states, actions = play.policy.shape
        return Arrays(Tree(self._peer, self._tree.goes_by_names, takes_shortcuts=False, keys=keys), states, actions)

    def _answer(self, attempt: Callable[[Reading], AnyPlay]) -> AnyPlay:
        while True:
            arrays = self._arrays
            reading = self._reading(arrays)
            try:
                found = attempt(reading)
            except Outgrown:
                met = max(len(step.nodes) for step in self._tree.steps)
                self._lay_out(2 * met if met > arrays.states else arrays.states, arrays.most_actions_met)
                continue
            finally:
                # Which states were met, and in what order, depends on the solve.
                reading.native.keep_memo(json.dumps(self._tree.keys()))
            if all(arrays.agrees_with(self._new_walk(self._tree.keys(), play), play) for play in each_play(found)):
                return found
            if not self._tree.takes_shortcuts:
                raise ModelError(_NOT_MARKOV, "game")
            self._tree.takes_shortcuts = False
            self._lay_out(arrays.states, arrays.actions)

    def _reading_for(self, stored: Play, memo: str | None) -> Reading:
        try:
            keys: list[list[Key]] = [[(name, seen, reward) for name, seen, reward in step] for step in json.loads(memo or "")]
        except (ValueError, TypeError):
            keys = []
        is_its_own = len(keys) == len(stored.policy) and set(self._tree.steps[0].numbers) == set(keys[0])
        if not is_its_own:
            raise ModelError(
                "this result is not of this game; give the one from `from_openspiel` that it solves, with its `as_scored`", "game"
            )
        return self._reading(self._new_walk(keys, stored))

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenSpielGame, (self._peer, self._tree.goes_by_names)
