"""What one role knows."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, TypeAlias

from alphorn import _native
from alphorn.game import Game, GameLike, State, Tell, Told

Formula: TypeAlias = str | Sequence[str | Sequence[str]]
"""A literal such as `"(not (pit 1 2))"`, or a list of which all must hold. In that, a list is a disjunction."""


class Knowledge:
    """A role's knowledge of a match, from what that role is told and nothing else."""

    def __init__(self, game: GameLike, role: str, tell: Tell = "percepts") -> None:
        self.game = Game.of(game)
        self.role = role
        self.tell = tell
        self._index = self.game._index(role)
        self._steps: list[Told] = []
        self._goes_on = True
        self._consultant: _native.Consultant | None = None

    @classmethod
    def at(cls, state: State, role: str, tell: Tell = "percepts") -> Knowledge:
        """What the role has come to know on the way to a state."""
        knowledge = cls(state.game, role, tell)
        knowledge._steps, knowledge._goes_on = state._told(role, tell), not state.is_terminal
        return knowledge

    def observe(self, move: str, percepts: Sequence[str] = (), *, goes_on: bool = True) -> None:
        """Takes in a step of which the role is told its own move and its percepts."""
        self._add((None, move, [percepts] if isinstance(percepts, str) else list(percepts)), goes_on)

    def observe_moves(self, moves: Sequence[str], *, goes_on: bool = True) -> None:
        """Takes in a step of which every role's move is told."""
        if len(moves) != len(self.game.roles):
            raise ValueError(f"there must be one move for each of {', '.join(self.game.roles)}")
        self._add((list(moves), None, []), goes_on)

    def _add(self, step: Told, goes_on: bool) -> None:
        steps = [*self._steps, step]
        # A term that cannot be read is refused here, and changes nothing.
        self._ask().ask((steps, goes_on), "knows", [])
        self._steps, self._goes_on = steps, goes_on

    @property
    def _history(self) -> tuple[list[Told], bool]:
        return self._steps, self._goes_on

    def _ask(self) -> _native.Consultant:
        if self._consultant is None:
            self._consultant = _native.Consultant(self.game._native, self._index, self.tell, [], 0)
        return self._consultant

    def _answer(self, question: str, formula: Formula) -> float:
        parts = [formula] if isinstance(formula, str) else formula
        return self._ask().ask(
            self._history, question, [[part] if isinstance(part, str) else list(part) for part in parts]
        )

    def knows(self, formula: Formula) -> bool:
        """Whether it holds in every possible state."""
        return bool(self._answer("knows", formula))

    def possible(self, formula: Formula) -> bool:
        """Whether it is consistent with what is known."""
        return bool(self._answer("possible", formula))

    def probability(self, formula: Formula) -> float:
        """How likely it is, if all other roles move uniformly at random."""
        return self._answer("probability", formula)

    def legal_moves(self) -> list[str]:
        """The moves that are known to be legal, or without any the likeliest."""
        return self._ask().legal_moves(self._history) if self._goes_on else []

    def report(self) -> dict[str, Any]:
        """The fluents that are `known` and `possible`, the `clauses`, and whether those are `exact`."""
        report: dict[str, Any] = json.loads(self._ask().report(self._history))
        return report

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_consultant": None}
