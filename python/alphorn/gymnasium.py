"""One role of any GDL game as a Gymnasium environment. It needs `alphorn[gymnasium]`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from alphorn._turns import choosers, spaces
from alphorn.game import MAX_STEPS, Game, GameLike, State, Tell
from alphorn.player import Player

Observation = NDArray[np.int8]


class RoleEnv(gymnasium.Env[Observation, np.int64]):
    """The role is asked only where it has a choice, and gets its goal over 100 at the end. The info has its
    `action_mask`. An illegal action is replaced by a random one, and the info then says `illegal`.

    The other players move at random, or by a `Player`, or by a function of the state and the role.
    """

    metadata = {"render_modes": ["ansi"], "render_fps": 1}

    def __init__(
        self,
        game: GameLike,
        role: str | None = None,
        *,
        opponent: Player | Callable[[State, str], str] | None = None,
        tell: Tell = "percepts",
        max_steps: int = MAX_STEPS,
        render_mode: str | None = None,
    ) -> None:
        self.spaces = spaces(Game.of(game), tell, max_steps)
        self.game = self.spaces.game
        self.role = self.game.players[0] if role is None else role
        if self.role not in self.game.players:
            raise ValueError(f"{self.game.name} has no player {role!r}; it has {', '.join(self.game.players)}")
        self.opponent, self.render_mode = opponent, render_mode
        self.position = self.game.initial
        """The true state."""
        self.observation_space = gymnasium.spaces.Box(0, 1, (len(self.spaces.features),), np.int8)
        self.action_space = gymnasium.spaces.Discrete(len(self.spaces.actions))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self.position = self.game.initial
        self._play_on()
        if self.spaces.is_over(self.position) and self.position.parent:
            self.position = self.position.parent
        return self.spaces.observe(self.position, self.role), {"action_mask": self.action_masks()}

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self.spaces.is_over(self.position):
            raise gymnasium.error.ResetNeeded("the match has ended")
        move, is_legal = self.spaces.move(self.position, self.role, int(action), self.np_random)
        self._advance({self.role: move})
        self._play_on()
        has_ended, is_over = self.position.is_terminal, self.spaces.is_over(self.position)
        reward = self.position.goals[self.role] / 100 if is_over else 0.0
        info = {"action_mask": self.action_masks(), "illegal": not is_legal}
        return self.spaces.observe(self.position, self.role), reward, has_ended, is_over and not has_ended, info

    def action_masks(self) -> Observation:
        return self.spaces.mask(self.position, self.role)

    def render(self) -> Any:
        return str(self.position) if self.render_mode else None

    def _play_on(self) -> None:
        while not self.spaces.is_over(self.position) and self.role not in self.position.movers:
            self._advance({})

    def _advance(self, chosen: dict[str, str]) -> None:
        state, opponent = self.position, self.opponent
        for role in choosers(state):
            if role not in chosen and opponent is not None:
                move = opponent.search(state, role).move if isinstance(opponent, Player) else opponent(state, role)
                # Where the rules hide a role's legal moves, it can only guess.
                chosen |= {role: move} if move in state.legal_moves(role) else {}
        self.position = self.spaces.settle(state, chosen, self.np_random)


env = RoleEnv
