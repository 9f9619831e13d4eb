"""Thousands of matches in one call."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alphorn import _native
from alphorn.game import MAX_STEPS, Game, GameLike, Tell
from alphorn.player import seed_or_new


class Step(NamedTuple):
    """How the matches stand. The first axis is the match, and the second the player."""

    observations: NDArray[np.bool_]
    """Whether each of the batch's `features` holds. It is read-only where all players see the same."""
    masks: NDArray[np.bool_]
    """Whether each of the batch's `actions` is legal."""
    rewards: NDArray[np.float32]
    """The goal over 100 where the last step has ended the match, and else 0."""
    ended: NDArray[np.bool_]
    """Whether it has. The observations and masks are then those of the next match."""


class Batch:
    """Matches of one game side by side. Chance moves by itself, and a match that ends begins anew in the same step."""

    def __init__(
        self, game: GameLike, size: int, *, seed: int | None = None, tell: Tell = "percepts", max_steps: int = MAX_STEPS
    ) -> None:
        self.game = Game.of(game)
        self.size = size
        encoding = _native.Encoding(self.game._native, tell)
        self.actions = encoding.actions()
        """The move that each number stands for, for all players."""
        self.features = encoding.features()
        """What each place of an observation stands for."""
        self._shape = (size, len(self.game.players))
        self._views = self._shape[1] if encoding.is_hidden() else 1
        self._native = _native.Environment(encoding, size, max_steps, seed_or_new(seed))

    def reset(self, which: ArrayLike = True, *, seed: int | None = None) -> Step:
        """Begins all matches anew, or those for which an array says so."""
        if seed is not None:
            self._native.seed(seed)
        self._native.reset(np.broadcast_to(np.asarray(which, dtype=np.bool_), self.size).tobytes())
        return self._look(np.zeros(self._shape, np.float32), np.zeros(self.size, np.bool_))

    def step(self, actions: ArrayLike) -> Step:
        """Makes a step with an action for each match and player, or with one for each match that all its players take.

        That of a player without a choice is not read. An illegal one raises `ValueError`, and changes nothing.
        """
        numbers = np.asarray(actions)
        if numbers.dtype.kind not in "iu" or numbers.shape not in (self._shape, self._shape[:1]):
            raise ValueError(f"the actions must be integers of the shape {self._shape} or {self._shape[:1]}")
        if numbers.dtype != np.int32:
            numbers = np.where((numbers >= 0) & (numbers < len(self.actions)), numbers.astype(np.int32), -1)
        if numbers.ndim == 1:
            numbers = numbers.repeat(self._shape[1])
        goals, ended = self._native.step(numbers.tobytes())
        rewards = np.divide(np.frombuffer(goals, np.uint8).reshape(self._shape), 100, dtype=np.float32)
        return self._look(rewards, np.frombuffer(ended, np.bool_))

    def sample(self) -> NDArray[np.int32]:
        """A random legal action for each match and player."""
        return np.frombuffer(self._native.sample(), np.int32).reshape(self._shape)

    def _look(self, rewards: NDArray[np.float32], ended: NDArray[np.bool_]) -> Step:
        seen, legal = self._native.look()
        # Made directly, since `reshape` and `broadcast_to` take a fifth of a small game's step.
        width, is_shared = len(self.features), self._views != self._shape[1]
        strides = (self._views * width, 0 if is_shared else width, 1)
        observations: NDArray[np.bool_] = np.ndarray((*self._shape, width), np.bool_, seen, 0, strides)
        observations.setflags(write=not is_shared)
        return Step(observations, np.ndarray((*self._shape, len(self.actions)), np.bool_, legal), rewards, ended)
