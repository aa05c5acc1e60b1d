"""A result's policy, as OpenSpiel's algorithms take it. Only this file needs OpenSpiel to be imported."""

from __future__ import annotations

from typing import Any

from open_spiel.python.policy import Policy

from .nodes import State, name_of


class TablePolicy(Policy):  # type: ignore[misc]
    """The chance of each action, by a state's observation string. It is uniform in a state that only another crowd leads to."""

    def __init__(self, game: Any, table: dict[str, dict[int, float]]) -> None:
        super().__init__(game, list(range(game.num_players())))
        self.table = table

    def action_probabilities(self, state: State, player_id: int | None = None) -> dict[int, float]:
        """The chance of each legal action."""
        legal = state.legal_actions()
        return dict(self.table.get(name_of(state)) or {action: 1 / len(legal) for action in legal})
