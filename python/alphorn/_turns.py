"""What the adapters share: one match in numbered actions, in which the roles may choose one after the other."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alphorn import _native
from alphorn.game import CHANCE, Game, State, Tell


class Spaces:
    """A game's actions and features, numbered as in a `Batch`."""

    def __init__(self, game: Game, tell: Tell, max_steps: int) -> None:
        self.game, self.tell, self.max_steps = game, tell, max_steps
        self.encoding = _native.Encoding(game._native, tell)
        self.actions = self.encoding.actions()
        self.numbers = {move: number for number, move in enumerate(self.actions)}
        self.features = self.encoding.features()
        self.is_hidden = self.encoding.is_hidden()

    def __reduce__(self) -> tuple[Any, ...]:
        return spaces, (self.game, self.tell, self.max_steps)

    def __deepcopy__(self, memo: object) -> Spaces:
        return self

    def observe(self, state: State, role: str) -> NDArray[np.int8]:
        told = state._told(role, self.tell) if self.is_hidden else []
        steps = [(own or "", percepts) for _, own, percepts in told]
        return np.frombuffer(self.encoding.observe(state._position, self.game._index(role), steps), np.int8)

    def mask(self, state: State, role: str) -> NDArray[np.int8]:
        mask = np.zeros(len(self.actions), np.int8)
        mask[[self.numbers[move] for move in state.legal_moves(role)]] = 1
        return mask

    def is_over(self, state: State) -> bool:
        return state.is_terminal or state.steps >= self.max_steps

    def move(self, state: State, role: str, action: int, random: np.random.Generator) -> tuple[str, bool]:
        """The move for an action and whether it is legal. If not, it is a random one, as a game manager has it."""
        legal = state.legal_moves(role)
        if 0 <= action < len(self.actions) and self.actions[action] in legal:
            return self.actions[action], True
        return legal[random.integers(len(legal))], False

    def settle(self, state: State, chosen: dict[str, str], random: np.random.Generator) -> State:
        """Makes a step with a random move for each role that has not chosen."""
        drawn = {role: state.legal_moves(role) for role in state.movers if role not in chosen}
        return state.step(chosen | {role: legal[random.integers(len(legal))] for role, legal in drawn.items()})

    def skip(self, state: State, roles: tuple[str, ...], random: np.random.Generator) -> State:
        """Plays on until one of some roles has a choice."""
        while not self.is_over(state) and not set(state.movers) & set(roles):
            state = self.settle(state, {}, random)
        return state

    def opening(self, roles: tuple[str, ...], random: np.random.Generator) -> State:
        """The first state in which one of the roles has a choice, or the last of a match without any."""
        state = self.skip(self.game.initial, roles, random)
        return state.parent if self.is_over(state) and state.parent else state


@lru_cache(maxsize=8)
def spaces(game: Game, tell: Tell, max_steps: int) -> Spaces:
    return Spaces(game, tell, max_steps)


def choosers(state: State) -> list[str]:
    """The players that have a choice."""
    return [role for role in state.movers if role != CHANCE]
